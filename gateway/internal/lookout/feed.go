package lookout

import (
	"encoding/json"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/internal/logbook"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
)

const maxEvents = 1000

// A feed is the latest events, in the order in which the gateway learnt of them.
type feed struct {
	events []overview.Event
	count  uint64
}

func (f *feed) add(e overview.Event) {
	f.count++
	e.Seq = f.count
	f.events = append(last(f.events, maxEvents-1), e)
}

// Events returns the events after a Seq, up to the latest limit of them.
func (l *Lookout) Events(after uint64, limit int) []overview.Event {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	fresh := min(l.feed.count-min(after, l.feed.count), uint64(limit))
	return append([]overview.Event{}, last(l.feed.events, int(fresh))...)
}

// recorded reads a record as its topic shows it.
func recorded(r record.Record) overview.Event {
	document := struct {
		Kind, Text string
		Severity   *uint8
	}{Kind: "unreadable"} // of a later version
	_ = json.Unmarshal(logbook.Document(r), &document) // it is always JSON
	e := overview.Event{
		ID: r.ID.String(), Time: report.Stamp(r.Time), Node: r.ID.Node, Level: overview.Info,
		Kind: overview.Printable(document.Kind), Text: overview.Printable(document.Text),
	}
	if document.Severity != nil {
		switch severity := common.MAV_SEVERITY(*document.Severity); {
		case severity <= common.MAV_SEVERITY_ERROR:
			e.Level = overview.Alarm
		case severity == common.MAV_SEVERITY_WARNING:
			e.Level = overview.Caution
		}
	}
	return e
}

// last returns up to count from the end.
func last[T any](all []T, count int) []T { return all[max(len(all)-count, 0):] }
