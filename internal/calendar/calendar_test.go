package calendar

import (
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/realmgate/realmgate/internal/testkit"
)

func zone(t require.TestingT, name string) *time.Location {
	loc, err := time.LoadLocation(name)
	require.NoError(t, err)
	return loc
}

// upcoming returns the next three times after a time in RFC 3339.
func upcoming(t *testing.T, text, after, where, layout string) string {
	e, err := Parse(text)
	require.NoError(t, err)
	at, err := time.Parse(time.RFC3339, after)
	require.NoError(t, err)
	var times []string
	for range 3 {
		if at = e.Next(at, zone(t, where)); at.IsZero() {
			break
		}
		times = append(times, at.Format(layout))
	}
	return strings.Join(times, ", ")
}

func TestNext(t *testing.T) {
	for text, want := range map[string]string{
		"minutely":            "27-01-01 10:08:00, 27-01-01 10:09:00, 27-01-01 10:10:00",
		"hourly":              "27-01-01 11:00:00, 27-01-01 12:00:00, 27-01-01 13:00:00",
		" Daily ":             "27-01-02 00:00:00, 27-01-03 00:00:00, 27-01-04 00:00:00",
		"weekly":              "27-01-04 00:00:00, 27-01-11 00:00:00, 27-01-18 00:00:00",
		"monthly":             "27-02-01 00:00:00, 27-03-01 00:00:00, 27-04-01 00:00:00",
		"quarterly":           "27-04-01 00:00:00, 27-07-01 00:00:00, 27-10-01 00:00:00",
		"semiannually":        "27-07-01 00:00:00, 28-01-01 00:00:00, 28-07-01 00:00:00",
		"yearly":              "28-01-01 00:00:00, 29-01-01 00:00:00, 30-01-01 00:00:00",
		"*/15":                "27-01-01 10:15:00, 27-01-01 10:30:00, 27-01-01 10:45:00",
		"7":                   "27-01-01 11:07:00, 27-01-01 12:07:00, 27-01-01 13:07:00",
		"mon 40/10":           "27-01-04 00:40:00, 27-01-04 00:50:00, 27-01-04 01:40:00",
		"*/2:00":              "27-01-01 12:00:00, 27-01-01 14:00:00, 27-01-01 16:00:00",
		"*:*:20/20":           "27-01-01 10:07:20, 27-01-01 10:07:40, 27-01-01 10:08:20",
		"8..12/4,22:5":        "27-01-01 12:05:00, 27-01-01 22:05:00, 27-01-02 08:05:00",
		"mon..fri 02:30":      "27-01-04 02:30:00, 27-01-05 02:30:00, 27-01-06 02:30:00",
		"Sunday..Mon":         "27-01-03 00:00:00, 27-01-04 00:00:00, 27-01-10 00:00:00",
		"sat *-1..7 15:00":    "27-01-02 15:00:00, 27-02-06 15:00:00, 27-03-06 15:00:00",
		"*-31":                "27-01-31 00:00:00, 27-03-31 00:00:00, 27-05-31 00:00:00",
		"tue 02-29":           "28-02-29 00:00:00, 56-02-29 00:00:00, 84-02-29 00:00:00",
		"2027-10-21 01:02:03": "27-10-21 01:02:03",
		"2015-10-21":          "",
	} {
		assert.Equal(t, want, upcoming(t, text, "2027-01-01T10:07:00.5Z", "UTC", "06-01-02 15:04:05"), text)
	}
	assert.Zero(t, Event{}.Next(time.Now(), zone(t, "Europe/Vienna")))
}

func TestNextWhenTheClocksChange(t *testing.T) {
	const vienna, forward, back = "Europe/Vienna", "2027-03-28T01:20:00+01:00", "2027-10-31T01:50:00+02:00"
	for _, c := range []struct{ text, after, where, want string }{
		{"02:30", forward, vienna, "28 03:00+02, 29 02:30+02, 30 02:30+02"},
		{"2,3:0/30", forward, vienna, "28 03:00+02, 28 03:30+02, 29 02:00+02"},
		{"*:30", forward, vienna, "28 01:30+01, 28 03:30+02, 28 04:30+02"},
		{"02:30 UTC", forward, vienna, "28 02:30+00, 29 02:30+00, 30 02:30+00"},
		{"02:30", back, vienna, "31 02:30+02, 01 02:30+01, 02 02:30+01"},
		{"02:30", "2027-10-31T02:10:00+01:00", vienna, "01 02:30+01, 02 02:30+01, 03 02:30+01"},
		{"hourly", back, vienna, "31 02:00+02, 31 02:00+01, 31 03:00+01"},
		{"daily", "2027-09-04T12:00:00-04:00", "America/Santiago", "05 01:00-03, 06 00:00-03, 07 00:00-03"},
		{"12:00", "2011-12-29T13:00:00-10:00", "Pacific/Apia", "31 00:00+14, 31 12:00+14, 01 12:00+14"},
		{"12:00", "2040-12-30T13:00:00+01:00", vienna, "31 12:00+01, 01 12:00+01, 02 12:00+01"},
	} {
		assert.Equal(t, c.want, upcoming(t, c.text, c.after, c.where, "02 15:04-07"), c)
	}
}

// watchClock is Next by looking at the clock each minute, from a day before.
func watchClock(e Event, after time.Time) time.Time {
	at := after.Add(-24 * time.Hour).Truncate(time.Minute)
	for reached := readingAt(at); ; {
		at = at.Add(time.Minute)
		shown, due := readingAt(at), false
		if !slices.Contains(e.hours, false) {
			reached = shown.Add(-time.Minute)
		}
		for reached.Before(shown) {
			reached = reached.Add(time.Minute)
			due = due || e.hours.has(reached.Hour()) && e.minutes.has(reached.Minute()) && e.weekdays.has(int(reached.Weekday()))
		}
		if due && at.After(after) {
			return at
		}
	}
}

func TestNextAgreesWithWatchingTheClock(t *testing.T) {
	pick := func(t *rapid.T, choices string) string {
		return rapid.SampledFrom(strings.Fields(choices)).Draw(t, "part")
	}
	testkit.Property(t, func(t *rapid.T) {
		loc := zone(t, pick(t, "Europe/Vienna Europe/Dublin America/Santiago America/Havana America/St_Johns Australia/Lord_Howe Antarctica/Troll"))
		e, err := Parse(pick(t, "mon..sun sat,sun sun") + " " + pick(t, "* 0 1 2 3 23 0..3 */2") + ":" + pick(t, "0 15 30 59 */20"))
		require.NoError(t, err)
		_, change := time.Date(rapid.IntRange(2020, 2036).Draw(t, "year"), time.Month(rapid.IntRange(2, 8).Draw(t, "month")), 1, 0, 0, 0, 0, loc).ZoneBounds()
		at := change.Add(time.Duration(rapid.IntRange(-300, 120).Draw(t, "minutes")) * time.Minute)
		for range 4 {
			want := watchClock(e, at)
			at = e.Next(at, loc)
			require.Equal(t, want.String(), at.String())
		}
	})
}

var malformed = map[string]string{
	strings.Repeat("1,", 128) + "1": "the limit is 256",
	"":                              "write it like", "UTC": "write it like", "0 2 * * *": "write it like", "2:30 mon": "write it like", "1:2:3:4": "write it like",
	"dayly": `"dayly" is neither`, "daily 02:30": "on its own", "mon-fri": "neither weekdays", "mon,": "neither weekdays",
	"24:00": `the hour "24" is not a number from 0 to 23`, "60": `minute "60"`, "*/0": `step "0"`, "*/90": `step "90"`, "1:": `minute ""`, "+5": `minute "+5"`,
	"22..2:00": "run backwards", "13-01": `month "13"`, "27-01-01": `year "27"`, "02-30": "no such day", "mon 2027-01-01": "no such day",
}

func TestMalformed(t *testing.T) {
	for text, want := range malformed {
		_, err := Parse(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzParse(f *testing.F) {
	for text := range malformed {
		f.Add(text, uint32(0))
	}
	for _, text := range []string{"daily", "*/15", "mon..fri 02:30", "sat *-1..7 15:00 UTC", "2199-12-31 23:59:59"} {
		f.Add(text, uint32(1806193800))
	}
	loc := zone(f, "Europe/Vienna")
	f.Fuzz(func(t *testing.T, text string, seconds uint32) {
		e, err := Parse(text)
		if err != nil {
			return
		}
		after := time.Unix(int64(seconds), 0)
		if next := e.Next(after, loc); !next.IsZero() {
			require.True(t, next.After(after))
			require.True(t, next.Equal(e.Next(next.Add(-time.Second), loc)))
		}
	})
}
