package stream

import (
	"cmp"
	"maps"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	autopilotComponent = mavlink.ComponentID(common.MAV_COMP_ID_AUTOPILOT1)
	// maxFeeds bounds the streams that are followed. The ground gets all of any others.
	maxFeeds = 1024
)

// An Audience tells which of a vehicle's frames only programs on board asked for.
// Frames do not say so, so it follows the requests. When in doubt, it takes a frame
// to be for the ground too. The zero value is ready to use.
type Audience struct {
	feeds     map[feedKey]*feed
	downloads map[downloadKey]*download
	// unsureUntil is until when the autopilot may have streams that have yet to be seen.
	unsureUntil time.Duration
}

type feedKey struct {
	component mavlink.ComponentID
	message   mavlink.MessageID
}

// Overhear takes every frame that is for the vehicle or for all, from the ground or from elsewhere.
func (a *Audience) Overhear(now time.Duration, f mavlink.Frame, fromGround bool) {
	component := cmp.Or(f.Target().Component, autopilotComponent)
	a.overhearDownload(now, f, component, fromGround)
	ids, interval := streamsAskedBy(f)
	if len(ids) > 0 && len(a.feeds) == maxFeeds {
		maps.DeleteFunc(a.feeds, func(_ feedKey, d *feed) bool { return now-d.last > kindTimeout && !d.isLimited(now) })
	}
	for _, id := range ids {
		switch d := a.feed(feedKey{component, id}); {
		case d == nil || id == heartbeatID:
		case fromGround:
			d.askFromGround(now, interval)
		default:
			d.askAboard(now, interval, now < a.unsureUntil)
		}
	}
}

// HasGround takes every frame of the vehicle's that may go to the ground, and reports whether it should.
func (a *Audience) HasGround(now time.Duration, f mavlink.Frame) bool {
	e := entryOf(f)
	if e.category == notice {
		return true
	}
	if e.category != telemetry && a.isDownloadedAboard(now, f) {
		return false
	}
	d := a.feed(feedKey{f.Component(), f.MessageID()})
	if d == nil || e.category == transfer || f.Target().System != 0 || f.Name() == "COMMAND_ACK" || d.tellsOfMove(now, f) {
		return true
	}
	// ArduPilot's ground stations ask for all that they need. Others rely on what comes unasked.
	if f.MessageID() == heartbeatID && f.Component() == autopilotComponent && d.measured(now) == never &&
		common.MAV_AUTOPILOT(number(f, "autopilot")) != common.MAV_AUTOPILOT_ARDUPILOTMEGA {
		a.unsureUntil = now + time.Second
	}
	return d.pass(now, instanceOf(f, e))
}

func (a *Audience) feed(key feedKey) *feed {
	d := a.feeds[key]
	if d == nil && len(a.feeds) < maxFeeds {
		if a.feeds == nil {
			a.feeds = map[feedKey]*feed{}
		}
		d = &feed{slowest: never, asked: never}
		if key.component == autopilotComponent {
			d.slowest = cmp.Or(alwaysWanted[key.message], never)
		}
		a.feeds[key] = d
	}
	return d
}

// alwaysWanted gives the streams that the companion itself asks every autopilot for.
var alwaysWanted = map[mavlink.MessageID]time.Duration{globalPosition: positionInterval, gpsRawInt: time.Second, sysStatus: time.Second}

// tellsOfMove reports whether f gives a new home or origin, which an autopilot also sends unasked.
func (d *feed) tellsOfMove(now time.Duration, f mavlink.Frame) bool {
	if name := f.Name(); name != "HOME_POSITION" && name != "GPS_GLOBAL_ORIGIN" {
		return false
	}
	before := d.place
	d.place = instanceOf(f, entry{instance: []string{"latitude", "longitude", "altitude"}})
	return d.place != before && (now < d.raisedUntil || d.isLimited(now) && before != instance{})
}
