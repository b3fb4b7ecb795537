package sqlstore

import (
	"cmp"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// entries returns those of the named files and folders after a revision, in order.
func (q *session) entries(since config.Revision, names []string) (h head, files map[string][]entry, err error) {
	query, args := q.s.selection(since, names)
	files = map[string][]entry{}
	filled := map[string]int64{}
	var version, part int64
	var e entry
	var data sql.RawBytes
	into := []any{&e.name, &e.number, &e.kind, &e.size, &e.weight, &part, &data}
	err = q.query(query, args, func(rows *sql.Rows) error {
		data = nil // or Scan may write into the driver's last buffer
		switch err := rows.Scan(into...); {
		case err != nil:
			return err
		case e.name == "":
			h, version = head{config.Revision{Number: e.number, Mark: e.size}, e.weight}, e.kind
		case e.kind != chunked:
			e.data = append([]byte{}, data...)
			files[e.name] = append(files[e.name], e)
		case part < 0 || e.size > textfile.MaxSize || int64(len(data)) != min(chunkSize, e.size-part*chunkSize):
			return q.s.damagedFile(e.name, errBroken)
		default:
			at := slices.IndexFunc(files[e.name], func(other entry) bool { return other.number == e.number })
			if at < 0 {
				e.data = make([]byte, e.size)
				at, files[e.name] = len(files[e.name]), append(files[e.name], e)
				filled[e.name] -= e.size
			}
			filled[e.name] += int64(copy(files[e.name][at].data[part*chunkSize:], data))
		}
		return nil
	})
	if err == nil {
		err = q.s.checkHead(h, version)
	}
	for name, entries := range files {
		if filled[name] != 0 && err == nil {
			err = q.s.damagedFile(name, errBroken)
		}
		// The database would sort the contents along with them.
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.number, b.number) })
	}
	return h, files, err
}

func (s *store) selection(since config.Revision, names []string) (query string, args []any) {
	args = []any{s.list(slices.DeleteFunc(slices.Clone(names), storename.IsFolder)), since.Number, since.Mark}
	if !slices.ContainsFunc(names, storename.IsFolder) {
		return s.sql.files, args
	}
	which := `l.name ` + s.isListed
	for _, name := range names {
		if name == storename.All {
			which += ` OR l.name > ''`
		} else if folder, ok := strings.CutSuffix(name, "/"); ok {
			args = append(args, folder+"/", folder+"0") // the character after the slash
			which += fmt.Sprintf(` OR l.name > $%d AND l.name < $%d`, len(args)-1, len(args))
		}
	}
	return s.filesSQL(which), args
}
