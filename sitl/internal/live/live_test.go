package live

import (
	"flag"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/sim"
	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

var file = flag.String("scenario", "", "compare on all of this `FILE`, with more strategies")

type realNode struct{ *meshnet.Node }

func (n realNode) SetMotion(at time.Time, state motion.State) {
	n.SetSelf(strategies.Self{Sighting: strategies.Sighting{Known: true, Motion: state, At: n.Instant(at)}})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// flyReal runs real nodes and real QUIC in synctest's virtual time, where the
// load of the machine cannot show.
func flyReal(t *testing.T, s *scenario.Scenario, strategy sim.Strategy) (score traffic.Score) {
	dir := t.TempDir()
	if err := identity.InitFleet(dir, "test"); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		var routers sync.WaitGroup
		defer routers.Wait()
		medium, paths := radio.New(s.Radio.Channel(), 1), s.Paths(1)
		var nodes []Node
		for i, path := range paths {
			role := identity.Vehicle
			if s.IsGateway(i + 1) {
				role = identity.Gateway
			}
			station := medium.Add(path[0].Position())
			node := must(meshnet.Start(meshnet.Config{
				Identity: must(identity.Load(must(identity.AddNode(dir, strategies.NodeID(i+1), role)))),
				Conn:     station, Broadcast: radio.Broadcast, RangeMetres: s.Radio.Told(),
			}))
			defer node.Close()
			instance := must(strategy.Start(t.Context(), node.Setup()))
			routing := must(node.Install(t.Context(), strategy.Name, instance.Step))
			routers.Go(func() { _ = routing.Run(t.Context()) }) // until Close
			nodes = append(nodes, Node{realNode{node}, station})
		}
		score = must(New(s, paths, medium, nodes).Run(t.Context()))
	})
	return score
}

func loadScenario(path string) *scenario.Scenario {
	return must(scenario.Load(path, func(string, map[string]string) error { return nil }))
}

func TestEveryClassIsFlownOnRealNodes(t *testing.T) {
	s := loadScenario("../../testdata/download.yaml")
	s.Radio.Bitrate, s.Radio.Loss = 0, 0
	got := flyReal(t, s, sim.InProcess(must(builtin.Find("horizon"))))
	if *got.Commands2s != 1 || *got.Fresh2s != 1 || *got.VitalGap > 1.5 || math.Abs(*got.BulkRate/50_000-1) > 0.01 {
		t.Errorf("commands %v, fresh %v, gap %v s, bulk %v B/s", *got.Commands2s, *got.Fresh2s, *got.VitalGap, *got.BulkRate)
	}
}

func TestTheSimulatorAgreesWithRealNodes(t *testing.T) {
	path, names := *file, []string{"horizon", "aodv"}
	if path == "" {
		path, names = "../../testdata/survey.yaml", names[:1]
	}
	s := loadScenario(path)
	if *file == "" {
		s.Duration = 40 * time.Second
	}
	for _, name := range names {
		strategy := sim.InProcess(must(builtin.Find(name)))
		actual, modelled := flyReal(t, s, strategy), must(sim.Run(t.Context(), sim.Job{Scenario: s, Strategy: strategy, Seed: 1}, nil))
		t.Logf("%s, real and simulated: in 1 s %.4f and %.4f, in 60 s %.4f and %.4f, sent %d and %d B, on the air %d and %d B", name,
			actual.Delivery1s, modelled.Delivery1s, actual.Delivery60s, modelled.Delivery60s, actual.SentBytes, modelled.SentBytes, actual.AirBytes, modelled.AirBytes)
		if actual.Sent != modelled.Sent || actual.Limit1s != modelled.Limit1s ||
			math.Abs(actual.Delivery1s-modelled.Delivery1s) > 0.03 || math.Abs(actual.Delivery60s-modelled.Delivery60s) > 0.03 ||
			math.Abs(float64(modelled.SentBytes)/float64(actual.SentBytes)-1) > 0.2 {
			t.Errorf("%s: they disagree", name)
		}
	}
}
