package wifi

import "time"

// A layout says where the stations are.
type layout interface {
	// of returns every station that a frame of one may matter to, and perhaps more.
	of(station int, now time.Duration) []candidate
	distance(a, b int, now time.Duration) float64
}

type candidate struct {
	station int
	close   bool // so that its exact distance does not matter
}

// unplanned is the layout of stations whose places are known only for the present.
type unplanned[P any] struct {
	medium *Medium[P]
	metres func(a, b int) float64
	list   []candidate
}

func (u *unplanned[P]) of(station int, _ time.Duration) []candidate {
	u.list = u.list[:0]
	for i, s := range u.medium.stations {
		if i != station && s.on {
			u.list = append(u.list, candidate{station: i})
		}
	}
	return u.list
}

func (u *unplanned[P]) distance(a, b int, _ time.Duration) float64 { return u.metres(a, b) }
