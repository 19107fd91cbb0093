package rig

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A Ledger checks that records arrive, in memory that does not grow while they
// do. The zero value is ready, and safe for concurrent use.
type Ledger struct {
	mutex sync.Mutex
	// series are by an id less its number, which counts from zero.
	series map[string]*series
	// awaited are the texts that have yet to arrive.
	awaited map[string]bool
	count   Count
}

type series struct {
	next  int // all below it have come
	ahead map[int]bool
}

// A Count is a ledger's totals.
type Count struct {
	Records, Repeats int
	// Missing records come before one that has arrived. Awaited texts have not come either.
	Missing, Awaited int
}

// Expect notes a status text that is about to be sent.
func (l *Ledger) Expect(text string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.awaited == nil {
		l.awaited = map[string]bool{}
	}
	l.awaited[text] = true
}

// Excuse takes back Expect, for a text that its node did not live to store.
func (l *Ledger) Excuse(text string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	delete(l.awaited, text)
}

// Enter takes a record as the broker has it. One that it cannot read stays missing.
func (l *Ledger) Enter(document []byte) {
	var record struct{ ID, Text string }
	if json.Unmarshal(document, &record) != nil {
		return
	}
	name := strings.TrimRight(record.ID, "0123456789")
	number, err := strconv.Atoi(record.ID[len(name):])
	if err != nil {
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.series == nil {
		l.series = map[string]*series{}
	}
	if l.series[name] == nil {
		l.series[name] = &series{ahead: map[int]bool{}}
	}
	s := l.series[name]
	if number < s.next || s.ahead[number] {
		l.count.Repeats++
		return
	}
	l.count.Records++
	delete(l.awaited, record.Text)
	for s.ahead[number] = true; s.ahead[s.next]; s.next++ {
		delete(s.ahead, s.next)
	}
}

// Awaited returns the texts that have not come, sorted.
func (l *Ledger) Awaited() []string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return slices.Sorted(maps.Keys(l.awaited))
}

// Count returns the totals so far.
func (l *Ledger) Count() Count {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	count := l.count
	count.Awaited = len(l.awaited)
	for _, s := range l.series {
		last := s.next - 1
		for number := range s.ahead {
			last = max(last, number)
		}
		count.Missing += last + 1 - s.next - len(s.ahead)
	}
	return count
}
