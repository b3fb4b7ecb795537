package access

import (
	"slices"
	"time"

	"github.com/realmgate/realmgate/access/internal/fault"
)

// set changes a field that was given.
func set[T any](field *T, given *T) {
	if given != nil {
		*field = *given
	}
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// checkExpiry refuses what the file would read as "never".
func checkExpiry(expire *time.Time) error {
	if expire != nil && !expire.IsZero() && expire.Unix() <= 0 {
		return fault.Invalidf("expire", "an expiry must be after 1970; the zero time means never")
	}
	return nil
}

func setExpiry(seconds *int64, given *time.Time) {
	switch {
	case given == nil:
	case given.IsZero():
		*seconds = 0
	default:
		*seconds = given.Unix()
	}
}

func expiryTime(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}
