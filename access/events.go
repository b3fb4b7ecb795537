package access

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// EventKind says what an [Event] tells of.
type EventKind uint8

// The kinds of Event.
const (
	EventChange EventKind = iota + 1
	EventLogin
	EventLoginRefused
)

// Event is a step of a transaction that has landed, or a login. It holds no secret.
type Event struct {
	Kind EventKind
	Time time.Time
	// Actor made the change, or tried to log in. If that was refused it may be any text.
	Actor string
	// Action, such as "add user" or "grant", and Target are as in the log.
	Action, Target string
	Values         []ValueChange
	ClientAddr     string // of a login
	// Missed is how many events were dropped before this one, for a listener that had fallen behind.
	Missed int
}

// ValueChange is one value before and after a step. One that is absent is empty.
type ValueChange struct {
	// Record is "user", "token", "group", "pool", "role", "realm" or "entry".
	Record string
	// ID is that of the record; for an entry, its path.
	ID string
	// Field is named as in Proxmox VE's API, and for an entry is its member. It is "id"
	// when the record comes or goes, and "member" for each who joins or leaves it.
	Field    string
	Old, New string
}

// listenerRoom is how many events a listener can be behind.
const listenerRoom = 1024

type listeners struct {
	sync.Mutex
	missed map[chan Event]int
}

// Events returns those of this Manager, from now until ctx ends or it is closed. Nobody
// waits for the listener: once it is 1,024 events behind, further ones are dropped
// and counted. For changes made on other nodes, see [Manager.Changed].
func (m *Manager) Events(ctx context.Context) <-chan Event {
	l, events := &m.listeners, make(chan Event, listenerRoom)
	l.Lock()
	defer l.Unlock()
	if l.missed == nil {
		l.missed = map[chan Event]int{}
	}
	l.missed[events] = 0
	go func() {
		select {
		case <-ctx.Done():
		case <-m.files.Closed():
		}
		l.Lock()
		defer l.Unlock()
		delete(l.missed, events)
		close(events)
	}()
	return events
}

// Changed returns a channel that is closed when the policy is next replaced, or a
// ticket or token may have been revoked, on any node. To guard a stream, call it, then
// check the caller, and do both again when it is closed. An expiry closes nothing.
func (m *Manager) Changed() <-chan struct{} { return m.files.Changed() }

// tell makes no event unless somebody listens.
func (m *Manager) tell(describe func() Event) {
	l := &m.listeners
	l.Lock()
	wanted := len(l.missed) > 0
	l.Unlock()
	if !wanted {
		return
	}
	e := describe()
	e.Time = m.opts.Now()
	l.Lock()
	defer l.Unlock()
	for events, missed := range l.missed {
		own := e
		own.Missed, own.Values = missed, slices.Clone(e.Values)
		select {
		case events <- own:
			l.missed[events] = 0
		default:
			l.missed[events]++
		}
	}
}

func (m *Manager) reportLogin(user, client string, cause error) {
	m.tell(func() Event {
		e := Event{Kind: EventLogin, Actor: user, Action: "login", Target: user, ClientAddr: client}
		if cause != nil {
			e.Kind = EventLoginRefused
		}
		return e
	})
}

// report tells the log and the listeners of a transaction that has landed.
func (tx *Tx) report(ctx context.Context) {
	log, actor := tx.m.opts.Logger, tx.actor.ID
	for _, done := range tx.draft.Done {
		for _, r := range done.Records {
			if !log.Enabled(ctx, slog.LevelInfo) {
				break
			}
			attrs := []slog.Attr{slog.String("actor", actor), slog.String("action", r.Action), slog.String("target", r.Target)}
			for pair := range slices.Chunk(r.Details, 2) {
				if pair[1] != "" {
					attrs = append(attrs, slog.String(pair[0], pair[1]))
				}
			}
			log.LogAttrs(ctx, slog.LevelInfo, "change", attrs...)
		}
		tx.m.tell(func() Event {
			return Event{Kind: EventChange, Actor: actor, Action: done.Records[0].Action, Target: done.Records[0].Target, Values: valuesOf(&done.Changes)}
		})
	}
	for _, warning := range tx.warnings {
		log.WarnContext(ctx, warning)
	}
}
