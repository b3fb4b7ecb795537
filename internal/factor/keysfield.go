package factor

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/factor/yubico"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

const marker = "x"

// IsMarker reports whether a keys field only says that tfa.cfg has entries.
// Anything else in that field is secret.
func IsMarker(keys string) bool { return keys == marker || strings.HasPrefix(keys, marker+"!") }

// CheckKeys checks a keys field: empty, a marker, or keys for the factor that the
// realm enforces. If it enforces none, keys of either kind pass, and lie unused.
func CheckKeys(keys string, realm realmkeys.Enforced) error {
	if IsMarker(keys) {
		if keys != marker && names.Plain("type", keys[len(marker)+1:]) != nil {
			return fmt.Errorf("%w: a marker is x or x!<type>", ErrInvalid)
		}
		return nil
	}
	for i, key := range textfile.List(keys) {
		kind := realm.Type
		if kind == "" && yubico.IsPublicID(strings.ToLower(key)) {
			kind = "yubico"
		}
		if _, err := legacyItem("", kind, key, totp.DefaultDigits, totp.DefaultStep); err != nil {
			return fmt.Errorf("%w: key %d: %w", ErrInvalid, i+1, err)
		}
	}
	return nil
}

// legacyItem converts one key from user.cfg or the older form of tfa.cfg.
func legacyItem(user, kind, text string, digits, step int) (item, error) {
	if kind == "yubico" {
		if text = strings.ToLower(text); !yubico.IsPublicID(text) {
			return item{}, errors.New("a YubiKey's public id is what its OTPs have before their last 32 letters")
		}
		return newItem(tfa.Yubico, marshal(text))
	}
	key, err := totp.ParseLegacy(text, digits, step)
	if err != nil {
		return item{}, err
	}
	return newItem(tfa.TOTP, marshal(key.URI("", user)))
}

// entry returns the user's entry with the keys from user.cfg added. A malformed
// key there opens nothing, and one that tfa.cfg has too stays as it is there.
func (a *Account) entry() entry {
	e := a.File.entry(a.User)
	if a.Enforced.Type == "" || IsMarker(a.Keys) {
		return e
	}
	e.items = slices.Clip(e.items)
	taken, present := map[string]bool{}, map[string]bool{}
	for _, it := range e.items {
		taken[it.id], present[it.identity()] = true, true
	}
	number := 0
	for _, key := range textfile.List(a.Keys) {
		it, err := legacyItem(a.User, a.Enforced.Type, key, a.Enforced.Digits, a.Enforced.Step)
		if err != nil || present[it.identity()] {
			continue
		}
		for it.id == "" || taken[it.id] {
			number++
			it.id = "keys-" + strconv.Itoa(number)
		}
		present[it.identity()] = true
		e.items = append(e.items, it)
	}
	return e
}

// identity is equal for two items that take the same codes.
func (it item) identity() string {
	if it.totp != nil {
		return it.totp.URI("", "")
	}
	return it.publicID
}

// store replaces the user's entry with one derived from a.entry. Keys from
// user.cfg move to tfa.cfg with it, since the marker takes their place.
func (a *Account) store(e entry) {
	a.File = a.File.with(a.User, e)
	if !e.hasFactors() {
		a.Keys = ""
	} else if !IsMarker(a.Keys) {
		a.Keys = marker
	}
}
