package stream

import (
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	// downloadPause is the longest pause in a list of parameters or a log, whose sender may be slowed.
	downloadPause = 10 * time.Second
	// byName is the index of a parameter that is asked for by its name.
	byName = 1<<16 - 1
	// fullLogData is the bytes in every LOG_DATA but a log's last.
	fullLogData = 90
)

// replies gives, for each request, the messages that answer it.
var replies = map[string][]string{
	"PARAM_REQUEST_LIST": {"PARAM_VALUE"}, "PARAM_REQUEST_READ": {"PARAM_VALUE"}, "PARAM_SET": {"PARAM_VALUE"},
	"PARAM_EXT_REQUEST_LIST": {"PARAM_EXT_VALUE"}, "PARAM_EXT_REQUEST_READ": {"PARAM_EXT_VALUE"},
	"LOG_REQUEST_LIST": {"LOG_ENTRY"}, "LOG_REQUEST_DATA": {"LOG_DATA"}, "LOG_REQUEST_END": {"LOG_DATA"},
	"FILE_TRANSFER_PROTOCOL": {"FILE_TRANSFER_PROTOCOL"}, "MISSION_REQUEST_LIST": {"MISSION_COUNT"},
	"MISSION_REQUEST": {"MISSION_ITEM", "MISSION_ITEM_INT"}, "MISSION_REQUEST_INT": {"MISSION_ITEM_INT"},
}

type downloadKey struct {
	component mavlink.ComponentID
	reply     string
}

// A download is who awaits one component's replies of one message.
type download struct {
	groundUntil, aboardUntil time.Duration // each reply renews them
	pause                    time.Duration
	asker                    mavlink.Address // on board

	// Of parameters: the index that the list on board has come to, the latest index, and the single ones that are awaited.
	next, latest uint64
	reads        []read
}

// A read is a request for one parameter.
type read struct {
	index uint64
	name  [16]byte
	at    time.Duration
	// forGround tells that a station asked, or that the parameter was set.
	forGround bool
}

func (r read) isFor(p read) bool {
	return r.index == byName && r.name == p.name || r.index != byName && r.index == p.index
}

func parameterOf(now time.Duration, f mavlink.Frame) read {
	p := read{index: byName, at: now}
	if copyField(p.name[:], f, "param_id"); f.Name() != "PARAM_SET" {
		p.index = number(f, "param_index")
	}
	return p
}

func (a *Audience) overhearDownload(now time.Duration, f mavlink.Frame, component mavlink.ComponentID, fromGround bool) {
	name := f.Name()
	for _, reply := range replies[name] {
		key := downloadKey{component, reply}
		d := a.downloads[key]
		if d == nil {
			if d = (&download{pause: replyTime}); reply == "LOG_DATA" || strings.HasPrefix(reply, "PARAM_") {
				d.pause = downloadPause
			}
			if a.downloads == nil {
				a.downloads = map[downloadKey]*download{}
			}
			a.downloads[key] = d
		}
		switch {
		case name == "PARAM_SET" || strings.HasSuffix(name, "_READ"):
			p := parameterOf(now, f)
			p.forGround = fromGround || name == "PARAM_SET"
			d.reads = append(d.reads[max(len(d.reads)+1-maxRequests, 0):], p)
		case name == "LOG_REQUEST_END":
			if fromGround {
				d.groundUntil = 0
			}
		case fromGround:
			d.groundUntil = now + d.pause
		default:
			d.aboardUntil, d.asker, d.next = now+d.pause, f.Sender(), 0
		}
	}
}

// isDownloadedAboard reports whether f is a reply that a program on board awaits, and the ground does not.
func (a *Audience) isDownloadedAboard(now time.Duration, f mavlink.Frame) bool {
	d := a.downloads[downloadKey{f.Component(), f.Name()}]
	if d == nil {
		return false
	}
	to := f.Target()
	ground, last := now < d.groundUntil, f.Name() == "LOG_DATA" && number(f, "count") < fullLogData
	aboard := now < d.aboardUntil && (to.System == 0 || to.System == d.asker.System && (to.Component == 0 || to.Component == d.asker.Component))
	if strings.HasPrefix(f.Name(), "PARAM_") {
		p := parameterOf(now, f)
		// A changed parameter comes out of turn. So does the first after a loss, but the second follows it.
		inTurn := p.index == d.next || p.index == d.latest+1 && p.index > d.next
		last = p.index+1 == number(f, "param_count") && (p.index == 0 || p.index == d.latest+1)
		awaits := func(r read) bool { return r.isFor(p) && now-r.at < replyTime }
		// Each frame of it passes, since the first may be an older value that an app asked for.
		forGround := slices.ContainsFunc(d.reads, func(r read) bool { return r.forGround && awaits(r) })
		if d.latest, aboard = p.index, aboard && inTurn && !forGround; aboard {
			d.next = p.index + 1
		} else if i := slices.IndexFunc(d.reads, awaits); i >= 0 && !forGround {
			d.reads = slices.Delete(d.reads, i, i+1)
			return !ground
		}
	}
	until := now + d.pause
	if last {
		until = now
	}
	if ground {
		d.groundUntil = until
	}
	if aboard {
		d.aboardUntil = until
	}
	return aboard && !ground
}
