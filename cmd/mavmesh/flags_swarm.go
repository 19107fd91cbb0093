package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/sitl"
)

// swarmFlags are those of both demo and sitl.
type swarmFlags struct {
	config      sitl.Config
	duration    time.Duration
	asJSON      bool
	loadGateway func() error
}

func (f *swarmFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.DurationVar(&f.duration, "duration", 0, "stop after `D`, such as 30s (default: at Ctrl-C)")
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object a second in place of the table")
	flags.IntVar(&f.config.Bitrate, "bitrate", sitl.DefaultBitrate, "the radio's `BITS` a second, which all nodes in range share: a rate of 802.11g, or from 10000 up for a narrow channel")
	addSettingsFlags(cmd, &f.config.Settings)
	f.loadGateway = addGatewayFlags(cmd, &f.config.Gateway, true)
}

func (f *swarmFlags) load(cmd *cobra.Command) error {
	if f.duration < 0 {
		return fmt.Errorf("--duration cannot be %v; give a time such as 30s, or leave it out", f.duration)
	}
	if f.config.Bitrate == 0 {
		return errors.New("--bitrate cannot be 0; give bits a second, such as 300000, or leave it out")
	}
	f.config.Log = newLog(cmd, slog.LevelWarn)
	return f.loadGateway()
}

func (f *swarmFlags) fly(cmd *cobra.Command) error {
	swarm, err := sitl.Open(cmd.Context(), f.config)
	if err != nil {
		return unlessStopped(cmd, err)
	}
	defer swarm.Close()

	ctx := cmd.Context()
	if f.duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.duration)
		defer cancel()
	}
	return newSwarmView(cmd, swarm, f.asJSON).watch(ctx)
}
