package gradient

import (
	"cmp"
	"slices"

	"github.com/mavmesh/mavmesh/strategies"
)

// publish writes the routes, the beacon and any supplements.
func (g *Gradient) publish(in *strategies.Input) {
	now := in.Now
	g.beacon.clear()
	isOrigin := g.self.gateway || now < g.originUntil
	if isOrigin {
		period := now / strategies.Instant(seqPeriod)
		g.beacon.adverts = append(g.beacon.adverts, advert{origin: g.self, distance: distance{seq: uint8(period)}})
		g.wakeBy((period + 1) * strategies.Instant(seqPeriod))
	}
	g.out.BeaconNow, g.wasOrigin = isOrigin && !g.wasOrigin, isOrigin

	g.publishPaths(in)
	g.news.inBeacon = g.publishWants(now) || g.news.inBeacon
	g.supplementIfDue(in, g.tellNews(in))
	g.hurry(in)
	g.out.Beacon = g.beacon.append(g.out.Beacon)
	g.withdrawTheRest()
	g.routeDirectly(in)
}

func (g *Gradient) wakeBy(at strategies.Instant) { g.out.WakeAt = min(cmp.Or(g.out.WakeAt, at), at) }

func (g *Gradient) publishPaths(in *strategies.Input) {
	now := in.Now
	clear(g.routed)
	places := maxVehicles
	for _, p := range g.paths {
		if p.advertised = p.reachable() && !g.leavesToOthers(p, in); p.inBeacon && p.advertised {
			places--
		}
	}
	gateways, reachable, rush := 0, 0, false
	for _, p := range g.paths {
		urgent, renumbered := p.news()
		rush = rush || renumbered && p.advert.hops >= rushHops
		if !p.origin.gateway && p.advertised && !p.inBeacon && places > 0 {
			p.inBeacon = true
			places--
		}
		switch {
		case p.origin.gateway:
			g.out.BeaconNow = g.out.BeaconNow || urgent
		case p.inBeacon:
			g.news.inBeacon = g.news.inBeacon || urgent
		default:
			p.changed = p.changed || urgent
		}
		if p.inBeacon = p.inBeacon && p.advertised; !p.reachable() {
			continue
		}
		if p.origin.gateway {
			if gateways++; gateways > maxGateways {
				continue
			}
			g.route(strategies.AnyGateway, p, now)
		}
		if reachable++; p.origin.gateway || p.inBeacon {
			g.beacon.adverts = append(g.beacon.adverts, p.advert)
		} else if p.advertised {
			g.beacon.epoch, g.beacon.hasEpoch = g.self.epoch, true
		}
		g.route(p.origin.node, p, now)
	}
	if g.options.Rush && rush && reachable <= maxRushed {
		g.out.BeaconNow = true
	}
}

func (g *Gradient) withdrawTheRest() {
	live := len(g.out.Routes)
	for _, destination := range g.installed {
		if g.routed[destination] == nil {
			g.out.Routes = append(g.out.Routes, strategies.Route{Destination: destination})
		}
	}
	g.installed = g.installed[:0]
	for _, route := range g.out.Routes[:live] {
		g.installed = append(g.installed, route.Destination)
	}
}

// route adds a route along p, unless a cheaper path has supplied one.
func (g *Gradient) route(destination strategies.NodeID, p *path, now strategies.Instant) {
	if g.routed[destination] != nil {
		return
	}
	g.routed[destination] = p
	first := len(g.nextHops)
	for _, o := range p.offers {
		g.nextHops = append(g.nextHops, strategies.NextHop{Node: o.from})
	}
	g.out.Routes = append(g.out.Routes, strategies.Route{
		Destination: destination, NextHops: slices.Clip(g.nextHops[first:]), Expires: now.Add(routeLifetime), Hops: int(p.advert.hops),
	})
}
