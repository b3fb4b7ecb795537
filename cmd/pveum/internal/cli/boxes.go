package cli

import (
	"strings"
	"unicode"

	eastasian "golang.org/x/text/width"
)

// grid is a table in Proxmox VE's layout. Its cells are harmless already, so a
// line break in one is ours.
type grid struct {
	header []string
	right  map[int]bool // the columns of numbers
	rows   [][]string
}

// draw shows nothing of a table with no rows.
func (g grid) draw(s style) string {
	if len(g.rows) == 0 {
		return ""
	}
	widths := make([]int, len(g.header))
	for _, row := range append([][]string{g.header}, g.rows...) {
		for i, cell := range row {
			for line := range strings.SplitSeq(cell, "\n") {
				widths[i] = max(widths[i], width(line))
			}
		}
	}
	rule := func(left, line, cross, right string) string {
		if s.noBorder {
			return ""
		}
		parts := make([]string, len(widths))
		for i, cells := range widths {
			parts[i] = strings.Repeat(line, cells+2)
		}
		return left + strings.Join(parts, cross) + right + "\n"
	}
	top := rule("┌", "─", "┬", "┐")
	if !s.noHeader {
		top += g.drawRow(g.header, widths, s) + rule("╞", "═", "╪", "╡")
	}
	rows := make([]string, len(g.rows))
	for i, row := range g.rows {
		rows[i] = g.drawRow(row, widths, s)
	}
	return top + strings.Join(rows, rule("├", "─", "┼", "┤")) + rule("└", "─", "┴", "┘")
}

func (g grid) drawRow(row []string, widths []int, s style) string {
	var out strings.Builder
	rest, cells := append([]string{}, row...), make([]string, len(row))
	for more := true; more; {
		more = false
		for i := range rest {
			line, below, continues := strings.Cut(rest[i], "\n")
			rest[i], more = below, more || continues
			switch padding := strings.Repeat(" ", widths[i]-width(line)); {
			case g.right[i]:
				cells[i] = padding + line
			case s.noBorder && i == len(row)-1:
				cells[i] = line
			default:
				cells[i] = line + padding
			}
		}
		if s.noBorder {
			out.WriteString(strings.Join(cells, " ") + "\n")
		} else {
			out.WriteString("│ " + strings.Join(cells, " │ ") + " │\n")
		}
	}
	return out.String()
}

// width is how many of a terminal's cells text takes.
func width(text string) (cells int) {
	for _, r := range text {
		switch kind := eastasian.LookupRune(r).Kind(); {
		case r < 0x300:
			cells++
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf), r >= 0x1160 && r < 0x1200: // the latter end a Hangul syllable
		case kind == eastasian.EastAsianWide, kind == eastasian.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}
