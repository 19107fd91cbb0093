package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/mavmesh/mavmesh/plugins/internal/contract"
	"github.com/mavmesh/mavmesh/plugins/internal/rules"
	pb "github.com/mavmesh/mavmesh/plugins/internal/strategypb"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	maxDescriptionBytes = 64 << 10
	maxParams           = 64
)

// Start runs the plugin and gives it its setup, within ten seconds. The process
// then outlives ctx, until [Plugin.Close] or the end of this program.
func Start(ctx context.Context, config Config) (*Plugin, error) {
	return launch(ctx, config, func(ctx context.Context, p *Plugin) error { return p.setUp(ctx, config.Setup) })
}

// Describe runs the plugin just long enough to ask what it is. The answer has no
// New, and its text is printable and bounded.
func Describe(ctx context.Context, config Config) (strategies.Definition, error) {
	p, err := launch(ctx, config, func(context.Context, *Plugin) error { return nil })
	if err != nil {
		return strategies.Definition{}, err
	}
	p.Close()
	return p.definition, nil
}

// launch runs the plugin, learns its name, and ends with finish.
func launch(ctx context.Context, config Config, finish func(context.Context, *Plugin) error) (*Plugin, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	socketDir, err := makeSocketDir()
	if err != nil {
		return nil, err
	}
	p := &Plugin{process: newProcess(config), socketDir: socketDir, stepTimeout: cmp.Or(config.StepTimeout, time.Second)}
	p.client = plugin.NewClient(p.clientConfig(ctx))

	// Some of go-plugin's calls take no context, but all end with the process.
	spare := context.AfterFunc(ctx, p.process.kill)
	err = p.connect(ctx)
	if err == nil {
		err = p.introduce(ctx, config.Name)
	}
	if err == nil {
		err = finish(ctx, p)
	}
	if !spare() && err == nil {
		err = p.explain(ctx, ctx.Err())
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("plugin %s %w", printable(config.Path), err)
	}
	// The one connection is made. From here on even a killed host leaves no file.
	_ = os.RemoveAll(socketDir)
	return p, nil
}

func (p *Plugin) clientConfig(ctx context.Context) *plugin.ClientConfig {
	config := &plugin.ClientConfig{
		HandshakeConfig:  contract.Handshake,
		Plugins:          contract.PluginSet(nil),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		RunnerFunc: func(_ hclog.Logger, template *exec.Cmd, _ string) (runner.Runner, error) {
			// The process starts here, where a failure leaves go-plugin nothing to undo.
			line, err := p.process.start(ctx, template.Env)
			return started{p.process, line}, err
		},
		SkipHostEnv:      true,
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: p.socketDir},
		// There go-plugin listens on a loopback port, which any user can reach.
		AutoMTLS:            runtime.GOOS == "windows",
		Logger:              hclog.NewNullLogger(),
		PluginLogBufferSize: maxLineBytes,
		SyncStdout:          p.process.log.writer(),
		SyncStderr:          p.process.log.writer(),
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(
				grpc.MaxCallRecvMsgSize(contract.MaxCallBytes),
				grpc.MaxCallSendMsgSize(contract.MaxCallBytes),
				grpc.ForceCodecV2(contract.HostCodec()),
			),
			grpc.WithMaxHeaderListSize(maxDescriptionBytes),
			grpc.WithStaticStreamWindowSize(contract.WindowBytes),
			grpc.WithStaticConnWindowSize(contract.WindowBytes),
			grpc.WithIdleTimeout(0), // there is no socket file to dial again
			grpc.WithDisableRetry(),
		},
	}
	if !config.AutoMTLS {
		config.GRPCDialOptions = append(config.GRPCDialOptions, grpc.WithTransportCredentials(contract.PlainTransport()))
	}
	return config
}

func (p *Plugin) connect(ctx context.Context) error {
	connection, err := p.client.Client()
	if err != nil {
		if explained := (startError{}); errors.As(err, &explained) {
			return explained
		}
		return p.explain(ctx, err)
	}
	service, err := connection.Dispense(contract.PluginName)
	if err != nil {
		return p.explain(ctx, err)
	}
	p.service = service.(pb.StrategyServiceClient)
	return nil
}

func (p *Plugin) introduce(ctx context.Context, wantName string) error {
	description, err := p.service.Describe(ctx, &pb.DescribeRequest{}, grpc.MaxCallRecvMsgSize(maxDescriptionBytes))
	if status.Code(err) == codes.Unimplemented {
		return errors.New("is a plugin for another program; " + remedyNoPlugin)
	} else if err != nil {
		return p.explain(ctx, err)
	}
	name := description.GetName()
	if err := rules.CheckName(name); err != nil {
		return err
	}
	if wantName != "" && name != wantName {
		return fmt.Errorf("calls itself %q, not %q; rename the file or the strategy", name, wantName)
	}
	p.process.log.rename(name)
	p.definition = strategies.Definition{Name: name, Version: printable(description.GetVersion()), Summary: printable(description.GetSummary())}
	params := description.GetParams()
	for _, param := range params[:min(len(params), maxParams)] {
		p.definition.Params = append(p.definition.Params, strategies.Param{
			Name: printable(param.GetName()), Default: printable(param.GetDefaultValue()), Help: printable(param.GetHelp()),
		})
	}
	return nil
}

func (p *Plugin) setUp(ctx context.Context, setup strategies.Setup) error {
	_, err := p.service.Start(ctx, contract.EncodeSetup(setup))
	if status.Code(err) == codes.InvalidArgument {
		return fmt.Errorf("(%s) refused its setup: %s", p.Name(), printable(status.Convert(err).Message()))
	} else if err != nil {
		return p.explain(ctx, err)
	}
	return nil
}

// makeSocketDir makes a private folder in which a socket's path will fit.
func makeSocketDir() (string, error) {
	// A socket's path has at most 103 bytes, of which this folder, go-plugin's
	// and the socket take 53. It travels in a line that "|" divides.
	const maxBaseBytes = 50
	bases := []string{os.TempDir()}
	if runtime.GOOS != "windows" {
		if base := bases[0]; len(base) > maxBaseBytes || !filepath.IsAbs(base) || strings.ContainsAny(base, "|\r\n") {
			bases = nil
		}
		bases = append(bases, "/tmp")
	}
	var err error
	for _, base := range bases {
		var dir string
		if dir, err = os.MkdirTemp(base, "mesh"); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no place for a plugin's socket (%w); set TMPDIR to a writable folder with a path of at most %d bytes", err, maxBaseBytes)
}
