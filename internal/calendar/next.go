package calendar

import (
	"slices"
	"time"
)

// Next returns the first time after the given one at which the event happens by
// the clocks of loc, or the zero time if it is over.
//
// When the clocks change, an event of every hour keeps its pace. Any other
// happens once: as the clocks jump over its time, or the first time that they show it.
func (e Event) Next(after time.Time, loc *time.Location) time.Time {
	if e.utc {
		loc = time.UTC
	}
	keepsPace := !slices.Contains(e.hours, false)
	// Each round looks at a stretch of time with one offset from UTC.
	for from := after.Truncate(time.Second).Add(time.Second).In(loc); ; {
		start, end := from.ZoneBounds()
		if !end.IsZero() && !end.After(from) { // as ZoneBounds has it on the last day of a leap year
			end = from.Add(time.Hour)
		}
		earliest := readingAt(from)
		if !keepsPace && !start.IsZero() {
			unreached := readingAt(start.Add(-time.Second)).Add(time.Second)
			if from.Equal(start) || unreached.After(earliest) {
				earliest = unreached
			}
		}
		reading := e.firstReading(earliest)
		if !reading.IsZero() {
			if at := from.Add(max(0, reading.Sub(readingAt(from)))); end.IsZero() || at.Before(end) {
				return at
			}
		} else if end.IsZero() || e.firstReading(earliest.AddDate(0, 0, -1)).IsZero() { // the clocks may yet go back to one
			return time.Time{}
		}
		from = end
	}
}

// readingAt returns what the clocks of t's location show, as a time in UTC.
func readingAt(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// firstReading returns the event's first reading from t on, or the zero time.
func (e Event) firstReading(t time.Time) time.Time {
	for t.Year() <= lastYear {
		switch year, month, day := t.Date(); {
		case !e.years.has(year):
			t = time.Date(year+1, 1, 1, 0, 0, 0, 0, time.UTC)
		case !e.months.has(int(month)):
			t = time.Date(year, month+1, 1, 0, 0, 0, 0, time.UTC)
		case !e.days.has(day) || !e.weekdays.has(int(t.Weekday())):
			t = time.Date(year, month, day+1, 0, 0, 0, 0, time.UTC)
		case !e.hours.has(t.Hour()):
			t = t.Truncate(time.Hour).Add(time.Hour)
		case !e.minutes.has(t.Minute()):
			t = t.Truncate(time.Minute).Add(time.Minute)
		case !e.seconds.has(t.Second()):
			t = t.Add(time.Second)
		default:
			return t
		}
	}
	return time.Time{}
}
