// Package plugins turns a routing strategy into a program that a node can run.
//
//	func main() { plugins.Serve(mystrategy.Definition()) }
package plugins

//go:generate go run github.com/bufbuild/buf/cmd/buf@v1.75.0 generate

import (
	"fmt"
	"io"
	"os"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/mavmesh/mavmesh/plugins/internal/contract"
	"github.com/mavmesh/mavmesh/strategies"
)

// Serve runs the strategy for the node that started this process, until that
// node stops or dies. It does not return. What the strategy prints, and any
// panic, goes to the node's log.
func Serve(definition strategies.Definition) {
	if os.Getenv(contract.Handshake.MagicCookieKey) != contract.Handshake.MagicCookieValue {
		fmt.Fprintf(os.Stderr, "this is the mavmesh strategy plugin %q, which does not run by hand: let a node start it\n", definition.Name)
		os.Exit(2)
	}
	go exitWithHost()
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: contract.Handshake,
		Plugins:         contract.PluginSet(contract.NewServer(definition)),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			// Where the host asks for TLS, go-plugin's options replace the first.
			options = append([]grpc.ServerOption{grpc.Creds(contract.PlainTransport())}, options...)
			return grpc.NewServer(append(options,
				grpc.MaxRecvMsgSize(contract.MaxCallBytes),
				grpc.StaticStreamWindowSize(contract.WindowBytes),
				grpc.StaticConnWindowSize(contract.WindowBytes),
				grpc.NumStreamWorkers(contract.Streams), // a new goroutine would grow its stack in every step
			)...)
		},
		Logger: hclog.New(&hclog.LoggerOptions{Level: hclog.Error, DisableTime: true}),
	})
	os.Exit(0)
}

// exitWithHost waits for the end of standard input, a pipe that the host holds
// open for as long as it lives.
func exitWithHost() {
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}
