package engine

import (
	"math"
	"slices"

	"github.com/realmgate/realmgate/internal/persist"
)

// Account is a user or a token. It fills a cache line. Its Word has its Kind,
// the flags below, and how many of few are in use.
type Account persist.Item[persist.Named[account]]

type account struct {
	few  [4]uint32 // its groups if they fit; see also endsInFew
	more *accountMore
}

type accountMore struct {
	user   Account // of a token; a copy, which spares each decision a second search
	until  int64   // the first second at which it cannot act
	groups []uint32
	marks  uint64 // of groups
}

// The values of until that no expiry has.
const (
	Forever  = math.MaxInt64
	Disabled = math.MinInt64
)

// Kind is that of an Account.
type Kind uint8

// The kinds.
const (
	absent Kind = iota
	OrdinaryUser
	RootUser
	Anonymous
	FullToken
	SeparatedToken
)

const (
	ends       = 1 << 8  // more has its until, unless
	endsInFew  = 1 << 10 // the last of few has it
	manyGroups = 1 << 9  // more has its groups
	hadTokens  = 1 << 11 // or has them
	fewShift   = 16
)

// Kind returns what the account is.
func (a *Account) Kind() Kind { return Kind(a.Word) }

// Name returns its id.
func (a *Account) Name() string { return a.Value.Name }

// Until returns the first second at which it cannot act, its user not considered.
func (a *Account) Until() int64 {
	if a.Word&ends == 0 {
		return Forever
	}
	if a.Word&endsInFew != 0 {
		return int64(a.Value.Data.few[3])
	}
	return a.Value.Data.more.until
}

// Groups returns sorted members, without the built-in groups. A token has none.
func (a *Account) Groups() []uint32 {
	if a.Word&manyGroups != 0 {
		return a.Value.Data.more.groups
	}
	return a.Value.Data.few[:a.Word>>fewShift]
}

// listedIn returns the groups that list the account, even if it is a token.
func (a *Account) listedIn() []uint32 {
	if more := a.Value.Data.more; more != nil && more.groups != nil {
		return more.groups
	}
	return a.Groups()
}

// room returns how many groups fit in few.
func (a *Account) room() int { return len(a.Value.Data.few) - int(a.Word/endsInFew&1) }

// set fills in an account that is not yet part of a policy.
func (a *Account) set(kind Kind, until int64, groups []uint32) {
	var data account
	more := accountMore{until: until}
	a.Word = uint32(kind) | a.Word&hadTokens
	if until == int64(uint32(until)) {
		data.few[3], a.Word = uint32(until), a.Word|ends|endsInFew
	} else if until != Forever {
		a.Word |= ends
	}
	switch {
	case kind >= FullToken:
		more.groups = append(more.groups, groups...) // and until copyUser, its user is absent
	case len(groups) > a.room():
		more.groups, more.marks, a.Word = slices.Clone(groups), marksOf(groups), a.Word|manyGroups
	default:
		a.Word |= uint32(copy(data.few[:], groups)) << fewShift
	}
	if a.Word&(ends|endsInFew) == ends || more.groups != nil || kind >= FullToken {
		data.more = new(more)
	}
	a.Value.Data = data
}

// copyUser is for a token that has just been set, and whose user changes no more.
func (a *Account) copyUser(user *Account) { a.Value.Data.more.user = *user }
