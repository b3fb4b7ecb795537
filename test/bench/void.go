package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
)

// voidStore keeps nothing, so that all the time is the Manager's. One goroutine uses it.
type voidStore struct {
	config.Store
	first    config.Files
	revision config.Revision
	news     map[string][]config.Splice // for the next read
}

type voidTx struct{ *voidStore }

func (s *voidStore) Watch(ctx context.Context, _ []string, _ func(config.WatchEvent)) { <-ctx.Done() }

func (s *voidStore) ReadDelta(_ context.Context, since config.Revision, _ ...string) (config.Delta, error) {
	delta := config.Delta{Revision: s.revision, Afresh: since.Number == 0, Files: s.first, Splices: s.news}
	s.first, s.news = nil, nil
	return delta, nil
}

func (s *voidStore) UpdateDelta(_ context.Context, change func(config.DeltaTx) error) error {
	return change(voidTx{s})
}

func (tx voidTx) Context() context.Context             { return context.Background() }
func (tx voidTx) Revision() config.Revision            { return tx.revision }
func (tx voidTx) Read(...string) (config.Files, error) { return nil, nil }

func (tx voidTx) ReadDelta(since config.Revision, names ...string) (config.Delta, error) {
	return tx.voidStore.ReadDelta(tx.Context(), since, names...)
}

func (tx voidTx) Write(config.Files, map[string][]config.Splice) (config.Revision, error) {
	tx.revision.Number++
	return tx.revision, nil
}

const (
	crowd     = "crowd" // a group of the first 100,000 users
	crowdSize = 100_000
	owner     = "owner@pve" // of the pool "team", which has the first 500 VMs
	someHash  = "$5$Rr8dRbqF$I1slBrNBm/LoeqeRe.jXgli5hyEqHGMfdLMMUxIViX5"
)

// fullFiles adds to a workload something of every kind that can change. Each user has
// a password and a logout, and each tenth a token and a second factor.
func (w *workload) fullFiles() config.Files {
	n, users := len(w.vms), bytes.NewBuffer(w.userCfg())
	var passwords, tokens, logouts, factors, members, vms []string
	for i := range n {
		user := userID(i)
		passwords = append(passwords, strings.TrimSuffix(user, "@pve")+":"+someHash+":\n")
		logouts = append(logouts, fmt.Sprintf("%.16x %d\n", sha256.Sum256([]byte(user)), time.Now().UnixNano()))
		if i < crowdSize {
			members = append(members, user)
		}
		if i < 500 {
			vms = append(vms, fmt.Sprint(100+i))
		}
		if i%10 == 0 {
			fmt.Fprintf(users, "token:%s!ci:0:1::\n", user)
			tokens = append(tokens, fmt.Sprintf("%s!ci sha256:%x\n", user, sha256.Sum256([]byte(user))))
			factors = append(factors, fmt.Sprintf(`%q:{"yubico":[{"id":"1","description":"","created":1,"entry":"cccccccccccb"}]}`, user))
		}
	}
	fmt.Fprintf(users, "group:%s:%s::\ngroup:thousand:%s::\n", crowd, strings.Join(members, ","), strings.Join(members[:min(n, 1000)], ","))
	fmt.Fprintf(users, "user:%s:1:0:\ntoken:%[1]s!ci:0:1:\npool:team::%s::\npool:spare::::\n", owner, strings.Join(vms, ","))
	fmt.Fprintf(users, "acl:1:/pool:%s,%[1]s!ci:Owner,PVEPoolAdmin:\nacl:1:/vms:%[1]s,%[1]s!ci:Owner,PVEPoolAdmin:\nacl:1:/access:%[1]s,%[1]s!ci:PVEUserAdmin:\n", owner)
	for _, list := range [][]string{logouts, tokens, factors} {
		slices.Sort(list)
	}
	slices.SortFunc(passwords, func(a, b string) int { return strings.Compare(a[:len(a)-len(someHash)-3], b[:len(b)-len(someHash)-3]) })
	return config.Files{
		"user.cfg": must(config.ParseUsers(users.Bytes())).Format(), "priv/shadow.cfg": []byte(strings.Join(passwords, "")),
		"priv/token.cfg": []byte(strings.Join(tokens, "")), "priv/logouts.cfg": []byte(strings.Join(logouts, "")),
		"priv/tfa.cfg": []byte(`{"users":{` + strings.Join(factors, ",") + "}}\n"),
	}
}

func openQuietly(store config.Store, strict bool) *access.Manager {
	return must(access.Open(context.Background(), store, access.Options{Strict: strict, Logger: slog.New(slog.DiscardHandler)}))
}
