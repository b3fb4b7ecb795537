package rope

// A window is a Hunk that has been widened to whole records, so that it can be
// parsed. A follower parses the windows, makes the change that they spell in a
// Draft of its own, and believes the result only if it is the same text.

// Windows widens each hunk, and joins those that then meet.
func (d *Draft) Windows(widen func(Hunk) Hunk) (windows []Hunk) {
	type reach struct{ from, to, shiftBefore, shiftAfter int }
	var all []reach
	for _, h := range d.Hunks() {
		w := widen(h)
		r := reach{w.From, w.To, w.NewFrom - w.From, w.NewTo - w.To}
		for len(all) > 0 && all[len(all)-1].to >= r.from {
			last := all[len(all)-1]
			all, r = all[:len(all)-1], reach{min(last.from, r.from), max(last.to, r.to), last.shiftBefore, r.shiftAfter}
		}
		all = append(all, r)
	}
	for _, r := range all {
		windows = append(windows, Hunk{r.from, r.to, r.from + r.shiftBefore, r.to + r.shiftAfter})
	}
	return windows
}

// Widened returns h with the given ends in Before.
func (h Hunk) Widened(from, to int) Hunk {
	return Hunk{from, to, h.NewFrom - (h.From - from), h.NewTo + (to - h.To)}
}

// WholeLines widens a hunk to the lines that it changes.
func (d *Draft) WholeLines(h Hunk) Hunk {
	before, after := d.Before.Reader(), d.Text.Reader()
	from := before.LineStart(h.From)
	startsLine := func(r *Reader, offset int) bool { return offset == 0 || r.Byte(offset-1) == '\n' }
	if startsLine(&before, h.To) && startsLine(&after, h.NewTo) {
		return h.Widened(from, h.To)
	}
	return h.Widened(from, before.LineEnd(h.To))
}

// Matches reports whether d, which starts from the same text, has come to the
// same text as other. The windows are other's.
func (d *Draft) Matches(other *Draft, windows []Hunk) bool {
	if d.Text.Len() != other.Text.Len() {
		return false
	}
	// Where lines repeat, the two may have changed different ones to the same end.
	return d.matchesWithin(other, windows) || equal(new(d.Text.Reader()), other.Text, 0, d.Text.Len())
}

func (d *Draft) matchesWithin(other *Draft, windows []Hunk) bool {
	hunks, shift := d.Hunks(), 0
	for _, w := range windows {
		from := w.From + shift
		for ; len(hunks) > 0 && hunks[0].To <= w.To; hunks = hunks[1:] {
			if hunks[0].From < w.From {
				return false
			}
			shift = hunks[0].NewTo - hunks[0].To
		}
		if from != w.NewFrom || w.To+shift != w.NewTo || d.Text.Slice(from, w.NewTo) != other.Text.Slice(from, w.NewTo) {
			return false
		}
	}
	return len(hunks) == 0
}
