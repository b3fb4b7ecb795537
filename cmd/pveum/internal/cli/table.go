package cli

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/textfile"
)

// table has a row for each item of a list, or for each field of an object.
func (n node) table(columns []string) string {
	if n.fields != nil {
		return align(n.fieldRows())
	}
	if n.items == nil {
		return n.cell("") + "\n"
	}
	var records []map[string]node
	for _, item := range n.items {
		entries := item.fields["entries"].items // a user's second factors
		for _, entry := range entries {
			maps.Copy(entry.fields, item.fields)
			records = append(records, entry.fields)
		}
		if entries == nil {
			records = append(records, item.fields)
		}
	}
	rows := make([][]string, 1+len(records))
	for _, column := range columns {
		if len(records) > 0 && !slices.ContainsFunc(records, func(r map[string]node) bool { return r[column].cell(column) != "" }) {
			continue
		}
		rows[0] = append(rows[0], strings.ToUpper(column))
		for i, record := range records {
			rows[i+1] = append(rows[i+1], record[column].cell(column))
		}
	}
	return align(rows)
}

func (n node) fieldRows() (rows [][]string) {
	for _, key := range slices.Sorted(maps.Keys(n.fields)) {
		value := n.fields[key]
		rows = append(rows, value.fieldRows()...)
		for _, item := range value.items {
			rows = append(rows, []string{key, item.cell(key)})
		}
		if value.fields == nil && value.items == nil {
			rows = append(rows, []string{key, value.cell(key)})
		}
	}
	return rows
}

func (n node) cell(column string) string {
	if n.items != nil { // tokens, or a pool's members
		names := make([]string, len(n.items))
		for i, item := range n.items {
			names[i] = cmp.Or(item.fields["tokenid"].value, item.fields["id"].value)
		}
		return textfile.Harmless(strings.Join(names, ","))
	}
	if seconds, err := strconv.ParseInt(n.value, 10, 64); err == nil && slices.Contains([]string{"expire", "created", "tfa-locked-until"}, column) {
		if seconds == 0 {
			return map[string]string{"expire": "never"}[column]
		}
		return strings.TrimSuffix(time.Unix(seconds, 0).Format(time.DateTime), " 00:00:00")
	}
	return textfile.Harmless(n.value)
}

func permissionsTable(byPath api.Permissions) string {
	rows := [][]string{{"PATH", "PRIVILEGE", "PROPAGATE"}}
	for _, path := range slices.SortedFunc(maps.Keys(byPath), aclpath.Compare) {
		for _, name := range slices.Sorted(maps.Keys(byPath[path])) {
			rows = append(rows, []string{textfile.Harmless(path), textfile.Harmless(string(name)), strconv.Itoa(byPath[path][name])})
		}
	}
	return align(rows)
}

// align does not use text/tabwriter, which takes every character for one cell.
func align(rows [][]string) string {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(cell))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		for len(row) > 0 && row[len(row)-1] == "" {
			row = row[:len(row)-1]
		}
		for i, cell := range row {
			if out.WriteString(cell); i < len(row)-1 {
				out.WriteString(strings.Repeat(" ", widths[i]-width(cell)+2))
			}
		}
		out.WriteByte('\n')
	}
	return out.String()
}

func width(text string) (cells int) {
	for _, r := range text {
		switch {
		case r < 0x300:
			cells++
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case unicode.In(r, unicode.Han, unicode.Hangul, unicode.Hiragana, unicode.Katakana), r >= 0x1f300 && r < 0x1fb00:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}
