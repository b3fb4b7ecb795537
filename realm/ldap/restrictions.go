package ldap

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
)

// ppolicy's other locks follow failed logins. A sync never enables anyone again,
// so it would let a guesser disable users for good.
var permanentLock = regexp.MustCompile(`^0000010100[0.,]*Z$`)

// locks tell, for the attributes that disable an account, whether a value does.
// One that cannot be read may well mean that.
var locks = map[string]func(value string) bool{
	"useraccountcontrol": func(value string) bool {
		const accountDisable = 2
		flags, err := strconv.ParseInt(value, 10, 64)
		return err != nil || flags&accountDisable != 0
	},
	"pwdaccountlockedtime":     permanentLock.MatchString,
	"nsaccountlock":            isNotFalse,
	"logindisabled":            isNotFalse,
	"msds-useraccountdisabled": isNotFalse,
	"sambaacctflags":           func(value string) bool { return strings.Contains(value, "D") },
}

func isNotFalse(value string) bool {
	on, err := textfile.Flag(textfile.Trim(value))
	return on || err != nil
}

func (s *settings) lockAttributes() []string {
	if !s.accountControl {
		return nil
	}
	return []string{"userAccountControl", "nsAccountLock", "pwdAccountLockedTime"}
}

// lockOf returns the attribute by which account-control disables a user, or "".
func (s *settings) lockOf(entry *goldap.Entry) string {
	for _, attribute := range s.lockAttributes() {
		if slices.ContainsFunc(valuesOf(entry, attribute), locks[strings.ToLower(attribute)]) {
			return attribute
		}
	}
	return ""
}

const (
	never         = 0
	longAgo       = 1 // stands for all times before, which user.cfg cannot hold
	endOfYear9999 = 253402300799
)

// parseExpiry returns a value of the attribute with this key as a Unix time.
func parseExpiry(attribute, value string) (seconds int64, ok bool) {
	if at, ok := parseGeneralizedTime(value); ok {
		if at.Unix() == 0 && strings.HasPrefix(attribute, "krb") {
			return never, true
		}
		return min(max(at.Unix(), longAgo), endOfYear9999), true
	}
	n, err := strconv.ParseInt(value, 10, 64)
	if err != nil {
		return 0, false
	}
	switch attribute {
	case "accountexpires", "msds-userpasswordexpirytimecomputed": // in 100 ns since 1601
		const perSecond, before1970 = 10_000_000, 11644473600
		if n == math.MaxInt64 || n == -1 || n == 0 && attribute == "accountexpires" {
			return never, true
		}
		seconds = max(n/perSecond-before1970, longAgo)
	case "shadowexpire": // in days; systems disagree on whether 0 is never or long ago
		const day = 24 * 60 * 60
		if n <= 0 {
			return never, n == -1
		}
		seconds = min(n, endOfYear9999) * day
	case "sambakickofftime":
		if n == math.MaxInt32 || n == -1 {
			return never, true
		}
		fallthrough
	default:
		seconds = n
	}
	return seconds, n >= 0 && seconds <= endOfYear9999
}

func parseGeneralizedTime(value string) (time.Time, bool) {
	for _, clock := range []string{"150405", "1504", "15"} {
		for _, zone := range []string{"Z0700", "Z07"} {
			if at, err := time.Parse("20060102"+clock+zone, value); err == nil {
				return at, true
			}
		}
	}
	return time.Time{}, false
}
