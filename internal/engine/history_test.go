package engine_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/internal/rope"
	"github.com/realmgate/realmgate/internal/userfile"
	"github.com/realmgate/realmgate/privilege"
)

var (
	users   = []string{"a@pve", "a!b@pve", "ann@pve", "bob@pam", "a.long.name@example.org@corp", config.Root}
	tokens  = []string{"a@pve!t1", "a@pve!t2", "ann@pve!t1", "root@pam!t1"}
	groups  = []string{"g", "g-1", "g2", "g3", "g4", "/a~g", "/a/%C3%BC%20%C3%BC~g"}
	pools   = []string{"p", "p/q", "p/r", "p-x", "s", "t"}
	roles   = []string{"Custom", "/a/b~Other", "PVEAuditor", "PVEVMUser", "NoAccess", "NoAcess"}
	paths   = strings.Split("/|/vms|/vms/1|/vms/10|/vms/2|/storage/s|/a|/a/b|/a/b/c/d|/a/b/c/d/e|/a/b/x|/a-b|/a/ü ü|/pool|/pool/p|/pool/p/q|/pool/s", "|")
	members = slices.Concat(users, tokens, []string{"@g", "@g-1", "@g2", "@g3", "@g4", "@/a~g", "@/a/%C3%BC%20%C3%BC~g", "@+users", "@+anyone"})
	privs   = []privilege.Name{"VM.Audit", "VM.Console", "Sys.Audit", "No.Such"}
)

func clock() time.Time { return time.Unix(1000, 0) }

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func toggled(list []string, item string) []string {
	if slices.Contains(list, item) {
		return slices.DeleteFunc(slices.Clone(list), func(other string) bool { return other == item })
	}
	return append(slices.Clone(list), item)
}

func putOrDelete[T any](r *rand.Rand, records map[string]T, id string, record T) {
	if records[id] = record; r.IntN(4) == 0 && id != config.Root {
		delete(records, id)
	}
}

// change leaves names dangling, as a hand edit may.
func change(r *rand.Rand, f *config.Users, crowd int) {
	text := pick(r, "", "", "a:b, c", " ü ")
	switch r.IntN(12) {
	case 0:
		putOrDelete(r, f.Users, pick(r, users...), config.User{Enabled: r.IntN(5) > 0, Expire: pick[int64](r, 0, 0, 500, 2000, 1<<40), Comment: text})
	case 1:
		putOrDelete(r, f.Tokens, pick(r, tokens...), config.Token{Full: r.IntN(2) == 0, Expire: pick[int64](r, 0, 0, 500), Comment: text})
	case 2:
		id := pick(r, groups...)
		putOrDelete(r, f.Groups, id, config.Group{Members: f.Groups[id].Members, Comment: text})
	case 3, 4, 5:
		id := pick(r, groups...)
		f.Groups[id] = config.Group{Members: toggled(f.Groups[id].Members, pick(r, members[:len(users)+1]...)), Comment: f.Groups[id].Comment}
	case 6:
		putOrDelete(r, f.Roles, pick(r, roles[:3]...), config.Role{Privileges: privilege.NewSet(pick(r, privs...), pick(r, privs[:3]...))})
	case 7, 8:
		id := pick(r, pools...)
		putOrDelete(r, f.Pools, id, config.Pool{Members: toggled(f.Pools[id].Members, pick(r, pick(r, paths...), "/storage/s")), Comment: text})
	case 9:
		path := pick(r, paths...)
		f.Entries = slices.DeleteFunc(f.Entries, func(e config.Entry) bool { return e.Path == path && r.IntN(3) > 0 })
	default:
		e := config.Entry{Path: pick(r, paths...), Members: []string{pick(r, members...)}, Roles: []string{pick(r, roles...)}, Propagate: r.IntN(4) > 0}
		e.Expire = pick[int64](r, 0, 0, 0, 0, 999, 1000, 1001, 20000)
		for i := range pick(r, 0, 0, 0, 0, 0, 0, 0, 2, 2, crowd) {
			e.Members = append(e.Members, pick(r, pick(r, members...), fmt.Sprint("u", i, "@pve"), fmt.Sprint("@crowd", i)))
		}
		f.Entries = append(f.Entries, e)
	}
}

// garble is a hand edit that may well break the file, or its order.
func garble(r *rand.Rand, text string) string {
	lines := slices.Collect(strings.Lines(text))
	i, at := r.IntN(len(lines)), r.IntN(len(text))
	switch r.IntN(6) {
	case 0:
		return strings.Join(slices.Delete(lines, i, i+1), "")
	case 1:
		return strings.Join(slices.Insert(lines, i, pick(r, lines...)), "")
	case 2:
		return strings.Join(slices.Insert(lines, i, pick(r, "# note\n", "# other note\n", "future:x:\n", "pool:z::1::\n", "acl:0:/vms/01:a@pve:Other:\n")), "")
	case 3:
		return text[:at] + text[min(len(text), at+1+r.IntN(8)):]
	}
	return text[:at] + pick(r, ",", ":", "1", "0", "a", ",ann@pve", "\n", ",Other", " ", "7:", "~") + text[min(len(text), at+r.IntN(2)):]
}

func compile(text []byte, catalog *privilege.Catalog) (*config.Users, *engine.Policy, error) {
	file, err := config.ParseUsers(text)
	if err != nil {
		return nil, nil, err
	}
	policy, err := engine.Compile(file, catalog, clock)
	return file, policy, err
}

func answers(core *engine.Policy, seed uint64) string {
	p, r := (*acl.Policy)(core), rand.New(rand.NewPCG(seed, 0))
	var all strings.Builder
	fmt.Fprintln(&all, p.Warnings(), core.Counts(), core.Dangling())
	for _, token := range tokens { // each has a copy of its user
		if who, known := core.Find(token); known {
			fmt.Fprintln(&all, token, who.Until(), len(who.User.Groups()))
		}
	}
	for range 2 {
		who, path, priv := pick(r, slices.Concat(users, tokens, []string{config.Anyone})...), pick(r, paths...), pick(r, privs[:3]...)
		holders, err := p.WhoCan(path, priv)
		fmt.Fprintf(&all, "%v\n%v\n%v\n%v %v\n%v\n", p.AllPermissions(who), p.Where(who, priv), p.Explain(who, path, priv), holders, err, p.Explain(who, path+"/z", priv))
	}
	return all.String()
}

func TestFollowingDeltasIsCompilingAfresh(t *testing.T) {
	followedByHand := 0
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 1))
		catalog, err := privilege.PVE7().Extend(privilege.Definition{Additive: seed%2 == 1})
		require.NoError(t, err)
		model, policy, err := compile(nil, catalog)
		require.NoError(t, err)
		text := model.Format()
		file := userfile.Open(string(text))
		for step := range uint64(200) {
			model, _ = config.ParseUsers(text)
			for range 1 + r.IntN(3) {
				change(r, model, []int{200, 200, 5, 5, 5, 5}[seed%6]) // crowds are slow
			}
			next, byHand := model.Format(), r.IntN(3) == 0
			if byHand {
				next = []byte(garble(r, string(text)))
			}
			where := fmt.Sprintf("seed %d, step %d:\n%s\nbecame\n%s", seed, step, text, next)
			parsed, fresh, fault := compile(next, catalog)
			formatted := fault == nil && slices.Equal(parsed.Format(), next)

			draft := file.Text().Draft()
			require.NoError(t, draft.Apply(rope.Diff(text, next)))
			nextFile, delta, followed := file.Follow(&draft)
			var derived *engine.Policy
			if followed {
				was := answers(policy, step)
				derived, err = policy.With(delta, nextFile)
				followed = err == nil
				require.Equal(t, was, answers(policy, step), "the old policy changed")
			}
			switch {
			case followed:
				require.True(t, formatted, where)
				require.Equal(t, string(next), string(nextFile.Text().Bytes()))
				require.Equal(t, answers(fresh, step), answers(derived, step), where)
				require.Empty(t, acl.Diff((*acl.Policy)(fresh), (*acl.Policy)(derived)), where)
				if text, file, policy = next, nextFile, derived; byHand {
					followedByHand++
				}
			case fault == nil:
				require.False(t, formatted && !byHand, "not followed: %s", where)
				text = parsed.Format()
				_, policy, _ = compile(text, catalog)
				file = userfile.Open(string(text))
			}
		}
	}
	require.Greater(t, followedByHand, 50)
}
