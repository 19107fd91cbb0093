package sim

import (
	"encoding/json"
	"flag"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mavmesh/mavmesh/sitl/internal/limit"
	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
)

var long = flag.Bool("long", false, "compare with ns-3 on all reference scenarios and fly loaded channels in full, which takes minutes")

type reference struct {
	traffic.Score
	AODV traffic.Score `json:"ns3_aodv"`
}

func eachReference(t *testing.T, check func(*testing.T, string, reference)) {
	needShared(t)
	var references map[string]reference
	data, err := os.ReadFile(filepath.Join(sharedDir, "reference.json"))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &references); err != nil {
		t.Fatal(err)
	}
	for _, name := range slices.Sorted(maps.Keys(references)) {
		if *long || strings.HasPrefix(name, "s") { // those of 15 aircraft
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				check(t, name, references[name])
			})
		}
	}
}

func TestSentAndLimitsMatchTheReference(t *testing.T) {
	eachReference(t, func(t *testing.T, name string, want reference) {
		s := loadShared(t, name)
		ledger := traffic.NewLedger(s)
		best, err := limit.BestDelays(t.Context(), s.Paths(1), s.Radio.Range, s.Duration, ledger.Sends)
		got := ledger.Score(best, traffic.Air{})
		t.Logf("sent %d; limits off by %+.3f and %+.3f points", got.Sent, 100*(got.Limit1s-want.Limit1s), 100*(got.Limit60s-want.Limit60s))
		if err != nil || got.Sent != want.Sent || math.Abs(got.Limit1s-want.Limit1s) > 0.005 || math.Abs(got.Limit60s-want.Limit60s) > 0.005 {
			t.Errorf("want %+v; %v", want.Score, err)
		}
	})
}

func TestAODVIsNoWorseThanInNS3(t *testing.T) {
	if !*long {
		t.Skip("it takes minutes; give -long")
	}
	eachReference(t, func(t *testing.T, name string, want reference) {
		got := run(t, loadShared(t, name), "aodv", 1)
		t.Logf("%s: in 1 s %.1f%% (ns-3 %.1f%%), in 60 s %.1f%% (%.1f%%), limit %.1f%%", name,
			100*got.Delivery1s, 100*want.AODV.Delivery1s, 100*got.Delivery60s, 100*want.AODV.Delivery60s, 100*got.Limit1s)
		if got.Delivery1s < want.AODV.Delivery1s-0.05 || got.Delivery60s < want.AODV.Delivery60s-0.05 || got.Delivery1s > got.Limit1s {
			t.Fail()
		}
	})
}
