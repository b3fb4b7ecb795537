// Package calendar reads Proxmox's calendar events, and says when they next happen.
//
// An event is "[weekdays] [[years-]months-days] [[hours:]minutes[:seconds]] [UTC]",
// or a word such as "daily". Each field is a list of values, ranges ("1..5") and
// "*", each with an optional step ("*/15"). The form is that of systemd.time(7),
// but that a time with no colon is minutes.
package calendar

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/textfile"
)

// Event is a set of readings of a clock. The zero value never happens.
type Event struct {
	weekdays, years, months, days, hours, minutes, seconds values

	utc bool
}

// values says of each number whether a field has it.
type values []bool

func (v values) has(n int) bool { return n >= 0 && n < len(v) && v[n] }

const (
	firstYear, lastYear = 1970, 2199
	maxBytes            = 256
)

var words = map[string]string{
	"minutely": "*:*", "hourly": "*:0", "daily": "0:0", "weekly": "mon", "monthly": "*-1", "quarterly": "1/3-1",
	"semiannually": "1,7-1", "semi-annually": "1,7-1", "yearly": "1-1", "annually": "1-1",
}

// Parse refuses an event that never happens, such as "02-30".
func Parse(text string) (Event, error) {
	e, err := parse(text)
	if err != nil {
		return Event{}, fmt.Errorf("invalid schedule %s: %w", textfile.Quote(text), err)
	}
	return e, nil
}

func parse(text string) (e Event, err error) {
	if len(text) > maxBytes {
		return e, fmt.Errorf("it has %d bytes, and the limit is %d", len(text), maxBytes)
	}
	parts := strings.FieldsFunc(strings.ToLower(text), textfile.IsSpace)
	if last := len(parts) - 1; last >= 0 && parts[last] == "utc" {
		e.utc, parts = true, parts[:last]
	}
	if len(parts) == 1 {
		parts[0] = cmp.Or(words[parts[0]], parts[0])
	}
	isEmpty := len(parts) == 0
	take := func(fits func(string) bool, absent string) (part string) {
		if len(parts) == 0 || !fits(parts[0]) {
			return absent
		}
		part, parts = parts[0], parts[1:]
		return part
	}
	weekdays := take(func(s string) bool { return s[0] >= 'a' && s[0] <= 'z' }, "mon..sun")
	date := strings.Split(take(func(s string) bool { return strings.Contains(s, "-") }, "*-*"), "-")
	clock := strings.Split(take(func(string) bool { return true }, "0:0"), ":")
	if isEmpty || len(parts) > 0 || len(date) > 3 || len(clock) > 3 {
		return e, errors.New(`write it like "daily", "*/15", "mon..fri 02:30" or "sat *-1..7 15:00"`)
	}
	if len(date) == 2 {
		date = slices.Insert(date, 0, "*")
	}
	if len(clock) == 1 {
		clock = slices.Insert(clock, 0, "*")
	}
	clock = append(clock, "0")

	e.weekdays, err = parseWeekdays(weekdays)
	field := func(name, list string, least, most int) values {
		set, fieldErr := parseNumbers(name, list, least, most)
		err = cmp.Or(err, fieldErr)
		return set
	}
	e.years, e.months, e.days = field("year", date[0], firstYear, lastYear), field("month", date[1], 1, 12), field("day", date[2], 1, 31)
	e.hours, e.minutes, e.seconds = field("hour", clock[0], 0, 23), field("minute", clock[1], 0, 59), field("second", clock[2], 0, 59)
	if err == nil && e.firstReading(time.Unix(0, 0).UTC()).IsZero() {
		err = errors.New("there is no such day")
	}
	return e, err
}

// parseWeekdays lets a range run on past Sunday, as in "fri..mon".
func parseWeekdays(list string) (values, error) {
	set := make(values, 7)
	for item := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(item, "..")
		if !isRange {
			to = from
		}
		first, last := weekday(from), weekday(to)
		if first < 0 || last < 0 {
			return nil, fmt.Errorf(`%s is neither weekdays, as in "mon..fri", nor a word such as "daily" on its own`, textfile.Quote(item))
		}
		for set[last] = true; first != last; first = (first + 1) % 7 {
			set[first] = true
		}
	}
	return set, nil
}

func weekday(name string) int {
	for day := range 7 {
		if full := strings.ToLower(time.Weekday(day).String()); name == full || name == full[:3] {
			return day
		}
	}
	return -1
}

func parseNumbers(name, list string, least, most int) (_ values, err error) {
	number := func(what, text string, least int) int {
		n, parseErr := strconv.ParseUint(text, 10, 16)
		if parseErr != nil || int(n) < least || int(n) > most {
			err = cmp.Or(err, fmt.Errorf("the %s %s is not a number from %d to %d", what, textfile.Quote(text), least, most))
		}
		return int(n)
	}
	set := make(values, most+1)
	for item := range strings.SplitSeq(list, ",") {
		span, stepText, hasStep := strings.Cut(item, "/")
		first, last, step := least, most, 1
		if hasStep {
			step = number(name+"s' step", stepText, 1)
		}
		switch from, to, isRange := strings.Cut(span, ".."); {
		case isRange:
			first, last = number(name, from, least), number(name, to, least)
		case span != "*":
			if first = number(name, span, least); !hasStep {
				last = first
			}
		}
		if err != nil {
			return nil, err
		}
		if first > last {
			return nil, fmt.Errorf("the %ss %s run backwards", name, span)
		}
		for n := first; n <= last; n += step {
			set[n] = true
		}
	}
	return set, nil
}
