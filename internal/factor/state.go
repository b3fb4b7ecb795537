package factor

import (
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/realmgate/realmgate/internal/textfile"
)

// How long a challenge and a registration stay open.
const (
	ChallengeLifetime    = 2 * time.Minute
	RegistrationLifetime = 5 * time.Minute
)

const (
	stateVersion = 1
	// maxOpen bounds a user's open challenges, and their registrations; the oldest goes.
	maxOpen = 32
)

// State is what logins remember about one user. The zero value is a fresh one.
type State struct{ stored storedState }

// storedState has its times in Unix seconds.
type storedState struct {
	Version       int                  `json:"version"`
	Failures      int                  `json:"failures,omitempty"`
	BlockedUntil  int64                `json:"blocked-until,omitempty"`
	TOTPFailures  int                  `json:"totp-failures,omitempty"`
	Spent         map[string]spent     `json:"totp-spent,omitempty"` // by the secret's fingerprint
	Keys          map[string]keyStatus `json:"keys,omitempty"`       // by keyName
	Challenges    openList             `json:"challenges,omitempty"`
	Registrations openList             `json:"registrations,omitempty"`
}

// spent marks the TOTP steps that start before Until as used.
type spent struct {
	Until   int64 `json:"until"`
	Expires int64 `json:"expires"`
}

// keyStatus is what a security key reported at its last login.
type keyStatus struct {
	Counter        uint32 `json:"counter"`
	BackupEligible *bool  `json:"backup-eligible,omitempty"`
	BackupState    bool   `json:"backup-state,omitempty"`
}

// open is a challenge or a registration that awaits its answer.
type open struct {
	ID      string `json:"id"`
	Expires int64  `json:"expires"`
	Nonce   []byte `json:"nonce,omitempty"` // what a security key must sign

	Description string `json:"description,omitempty"` // of the key being registered
}

type openList []open

func (l *openList) add(o open, now time.Time) {
	l.prune(now)
	*l = append((*l)[max(len(*l)-maxOpen+1, 0):], o)
}

func (l *openList) prune(now time.Time) {
	*l = slices.DeleteFunc(*l, func(o open) bool { return o.Expires <= now.Unix() })
}

func (l *openList) find(id string, now time.Time) (open, bool) {
	for _, o := range *l {
		if subtle.ConstantTimeCompare([]byte(o.ID), []byte(id)) == 1 && now.Unix() < o.Expires {
			return o, true
		}
	}
	return open{}, false
}

func (l *openList) close(id string) {
	*l = slices.DeleteFunc(*l, func(o open) bool { return o.ID == id })
}

// ParseState reads a user's entry; nil is a fresh one. name is for errors. A
// damaged entry is an error, since it may have held a lock: refuse the login,
// and let an unlock start from the zero State.
func ParseState(name string, data []byte) (*State, error) {
	s := &State{}
	if data == nil {
		return s, nil
	}
	doc, err := textfile.DecodeJSON(name, data)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal([]byte(doc.Text), &s.stored); err != nil {
		return nil, locate(doc, err)
	}
	if s.stored.Version != stateVersion {
		return nil, &textfile.Error{File: name, Cause: fmt.Sprintf("version %d is not known; this release reads version %d", s.stored.Version, stateVersion)}
	}
	return s, nil
}

// Format drops what has expired and returns the entry, or nil if it holds
// nothing worth keeping. Failure counts never expire: patience earns no guesses.
func (s *State) Format(now time.Time) []byte {
	st := &s.stored
	st.Version = stateVersion
	st.Challenges.prune(now)
	st.Registrations.prune(now)
	maps.DeleteFunc(st.Spent, func(_ string, used spent) bool { return used.Expires <= now.Unix() })
	if st.BlockedUntil <= now.Unix() {
		st.BlockedUntil = 0
	}
	text := marshal(st)
	if text == marshal(storedState{Version: stateVersion}) {
		return nil
	}
	return []byte(text + "\n")
}

func put[V any](m *map[string]V, key string, value V) {
	if *m == nil {
		*m = map[string]V{}
	}
	(*m)[key] = value
}
