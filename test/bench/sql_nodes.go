package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
	"github.com/realmgate/realmgate/privilege"
)

// revocations returns, in order of size, the nanoseconds from the call of Update
// on the first node until all deny.
func revocations(nodes []*access.Manager, samples int) (took []float64) {
	grant := access.Grant{Path: "/vms/99999999", Members: []string{userID(0)}, Roles: []string{"Viewer"}}
	spread := func(change func(*access.Tx, access.Grant) error, allowed bool) float64 {
		start := time.Now()
		check(nodes[0].Admin().Update(context.Background(), func(tx *access.Tx) error { return change(tx, grant) }))
		for _, node := range nodes {
			for node.Checker().Allowed(userID(0), grant.Path, privilege.VMAudit) != allowed {
				if time.Sleep(200 * time.Microsecond); time.Since(start) > time.Minute {
					panic("a node does not follow")
				}
			}
		}
		return float64(time.Since(start))
	}
	for range samples {
		spread((*access.Tx).Grant, true)
		time.Sleep(rand.N(50 * time.Millisecond)) // out of step with the polls
		took = append(took, spread((*access.Tx).Revoke, false))
	}
	slices.Sort(took)
	return took
}

// settle waits out what Managers do in the background after opening.
func settle() {
	for busy := true; busy; {
		before := processorTime()
		time.Sleep(time.Second)
		busy = processorTime()-before > time.Second/5
	}
	debug.FreeOSMemory() // or the runtime would do so later
}

// idleShare returns how much of a core the whole process uses while it waits.
func idleShare() float64 {
	const wait = 10 * time.Second
	settle()
	before := processorTime()
	time.Sleep(wait)
	return float64(processorTime()-before) / float64(wait)
}

func largestSize() int { return slices.Max(sizes) }

func printSQLNodes() {
	heading("A revocation on three PostgreSQL nodes", "who polls", "n", "p50", "p99", "longest", "an idle node, of a core")
	defer notePostgres()
	if !hasPostgres() {
		return
	}
	in := postgres.install(newWorkload(largestSize()))
	defer in.close()
	measure := func(name string, options ...sqlstore.Option) {
		open := func() *access.Manager { return managerOn(in.store(in.pool(), options...)) }
		nodes := []*access.Manager{open()}
		check(in.grants(nodes[0]).change(1)) // the first puts the workload's file in order
		idle := idleShare()                  // of one, since several would share their waking
		nodes = append(nodes, open(), open())
		settle()
		took := revocations(nodes, 300)
		row(name, count(largestSize()), duration(took[len(took)/2]), duration(took[len(took)*99/100]), duration(slices.Max(took)), fmt.Sprintf("%.2f%%", 100*idle))
		for _, node := range nodes {
			check(node.Close())
		}
	}
	measure("each node")
	measure("the server (PollOnServer)", sqlstore.PollOnServer())
}

// opening returns the least nanoseconds of access.Open, on a folder and on the
// database, with the same files.
func (in *installation) opening() (folder, database float64) {
	dir := must(os.MkdirTemp("", "bench-"))
	defer os.RemoveAll(dir)
	fill(config.Dir(dir), must(in.newStore().Read(context.Background(), "/")))
	open := func(store config.Store) float64 {
		runtime.GC()
		start := time.Now()
		m := managerOn(store)
		took := time.Since(start)
		if !in.grants(m).holds(1) {
			panic("a grant is lost")
		}
		check(m.Close())
		return float64(took)
	}
	folder, database = math.Inf(1), math.Inf(1)
	for range 3 {
		folder, database = min(folder, open(config.Dir(dir))), min(database, open(in.newStore()))
	}
	return folder, database
}

func printSQLOpening() {
	heading("Opening", "database", "n", "changes since the file was written", "a folder", "the database", "database ÷ folder")
	w := newWorkload(largestSize())
	for _, d := range slices.Delete(databases(), 1, 2) { // syncing does not matter here
		in := d.install(w)
		writer := managerOn(in.newStore())
		grants := in.grants(writer)
		grants.run(16, len(w.vms)/10/16) // nearly as many as are ever kept unfolded
		check(writer.Close())
		folder, database := in.opening()
		row(d.name, count(len(w.vms)), count(int(grants.made.Load())), duration(folder), duration(database), times(database/folder))
		in.close()
	}
	notePostgres()
}
