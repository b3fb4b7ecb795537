package access_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
)

// fleet is nodes on one Store, in a bubble where time passes at once. Its
// directory has stays, and has lost gone.
type fleet struct {
	*site // runs no jobs
	zone  *time.Location

	mu      sync.Mutex
	reads   []string // when the directory was read
	partial atomic.Bool
	during  func(context.Context) error
}

func inFleet(t *testing.T, start, schedule string, test func(*fleet)) {
	vienna, err := time.LoadLocation("Europe/Vienna")
	require.NoError(t, err)
	at, err := time.ParseInLocation("2006-01-02 15:04", start, vienna)
	require.NoError(t, err)
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(at))
		f := &fleet{zone: vienna}
		f.site = open(t, plus(people("stays@corp gone@corp", ""), "domains.cfg", corpRealm), f.clock(0))
		f.do(addJob("j", "corp", access.SyncJobChange{Schedule: &schedule, RemoveVanished: new("entry")}))
		test(f)
	})
}

func (f *fleet) clock(ahead time.Duration) option {
	return func(o *access.Options) { o.Now = func() time.Time { return time.Now().Add(ahead).In(f.zone) } }
}

// start returns a node, and a switch that cuts it off from the Store.
func (f *fleet) start(ahead time.Duration) (*site, *atomic.Bool) {
	link := &link{Store: f.store}
	return openOn(f.t, link, f.clock(ahead), func(o *access.Options) {
		o.RunSyncJobs = true
		o.Realms = []realm.Type{{Name: "ldap", Open: func(realm.Config) (realm.Realm, error) { return fleetDirectory{f: f}, nil }}}
	}), &link.cut
}

type link struct {
	config.Store
	cut atomic.Bool
}

func (l *link) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	if l.cut.Load() {
		return config.ErrUnavailable
	}
	return l.Store.Update(ctx, change)
}

type fleetDirectory struct {
	realm.Realm
	f *fleet
}

func (d fleetDirectory) List(ctx context.Context, _ realm.ListOptions) (_ *realm.Listing, err error) {
	d.f.mu.Lock()
	d.f.reads = append(d.f.reads, time.Now().In(d.f.zone).Format("02 15:04 MST"))
	during, listing := d.f.during, &realm.Listing{Users: listed("stays"), Partial: d.f.partial.Load()}
	d.f.mu.Unlock()
	if during != nil {
		err = during(ctx)
	}
	return listing, err
}

func (f *fleet) onRead(during func(context.Context) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.during = during
}

// wait returns the runs that began meanwhile.
func (f *fleet) wait(d time.Duration) (reads []string) {
	time.Sleep(d)
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	reads, f.reads = f.reads, nil
	return reads
}

func (f *fleet) hasGone() bool { return errOf(f.Admin().User("gone@corp")) == nil }

func takes(d time.Duration) func(context.Context) error {
	return func(ctx context.Context) error {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return ctx.Err()
	}
}

const monday = "2000-01-03 11:58"

func TestEachRunHappensOnceOnAnyNode(t *testing.T) {
	inFleet(t, monday, "*/5", func(f *fleet) {
		for _, ahead := range []time.Duration{0, 0, 3 * time.Second} {
			f.start(ahead)
		}
		f.onRead(takes(3 * time.Minute)) // longer than a claim lasts unattended
		assert.Equal(f.t, []string{"03 11:59 CET", "03 12:04 CET"}, f.wait(11*time.Minute))
		assert.False(f.t, f.hasGone())
		job := f.job()
		assert.Equal(f.t, "0 added, 0 changed, 0 removed, 0 skipped", job.LastResult)
		assert.Equal(f.t, 5*time.Minute, job.NextRun.Sub(job.LastRun))
	})
}

func TestMissedRunsAreMadeUpOnce(t *testing.T) {
	inFleet(t, monday, "hourly", func(f *fleet) {
		assert.Empty(f.t, f.wait(150*time.Minute), "no node has opted in")
		assert.Equal(f.t, "12:00", f.job().NextRun.Format("15:04"))
		node, _ := f.start(0)
		f.start(0)
		assert.Equal(f.t, []string{"03 14:28 CET", "03 15:00 CET"}, f.wait(40*time.Minute))

		f.do(changeJob("j", access.SyncJobChange{Enabled: new(false)}))
		assert.Empty(f.t, f.wait(time.Hour))
		f.do(changeJob("j", access.SyncJobChange{Enabled: new(true)}))
		assert.Empty(f.t, f.wait(time.Minute), "a pause misses nothing")
		f.do(changeJob("j", every("*/5")))
		assert.Equal(f.t, []string{"03 16:10 CET"}, f.wait(2*time.Minute))
		assert.NoError(f.t, node.Health().SyncErr)
	})
}

func TestJobsAcrossSummerTime(t *testing.T) {
	for _, c := range []struct {
		start, schedule string
		runs            []string
	}{
		{"2000-03-26 01:20", "02:30", []string{"26 03:00 CEST"}},
		{"2000-03-26 01:20", "*:30", []string{"26 01:30 CET", "26 03:30 CEST", "26 04:30 CEST"}},
		{"2000-10-29 01:20", "02:30", []string{"29 02:30 CEST"}},
		{"2000-10-29 01:20", "*:30", []string{"29 01:30 CEST", "29 02:30 CEST", "29 02:30 CET"}},
	} {
		inFleet(t, c.start, c.schedule, func(f *fleet) {
			f.start(0)
			assert.Equal(f.t, c.runs, f.wait(135*time.Minute), c.schedule)
		})
	}
}

func TestAFailedRunShowsOnEveryNode(t *testing.T) {
	inFleet(t, monday, "*/5", func(f *fleet) {
		one, _ := f.start(0)
		two, _ := f.start(0)
		shows := func(cause string) {
			f.t.Helper()
			assert.Len(f.t, f.wait(5*time.Minute), 1)
			job := f.job()
			assert.Contains(f.t, job.LastResult, cause)
			assert.True(f.t, job.LastFailed && f.hasGone())
			for _, node := range []*site{one, two} {
				assert.ErrorContains(f.t, node.Health().SyncErr, cause)
				assert.NoError(f.t, node.Health().Err)
			}
		}
		f.onRead(func(context.Context) error { return errors.New("no route") })
		shows("no route")
		f.partial.Store(true)
		f.onRead(nil)
		shows("the listing is not whole")
		f.partial.Store(false)
		f.wait(5 * time.Minute)
		assert.Equal(f.t, "0 added, 0 changed, 1 removed, 0 skipped", f.job().LastResult)
		assert.NoError(f.t, errors.Join(one.Health().SyncErr, two.Health().SyncErr))
		assert.Contains(f.t, one.log.String()+two.log.String(), `actor="(job j)" action="sync: remove" target=gone@corp`)
	})
}

func TestJobsThatCannotRunShowInHealth(t *testing.T) {
	inFleet(t, monday, "hourly", func(f *fleet) {
		node, cut := f.start(0)
		for name, want := range map[string]string{"jobs.cfg": "jobs.cfg:1", "priv/job-runs.json": "is damaged"} {
			good := f.file(name)
			put(f.t, f.store, config.Files{name: []byte("null")})
			f.wait(2 * time.Second)
			assert.ErrorContains(f.t, node.Health().SyncErr, want)
			put(f.t, f.store, config.Files{name: []byte(good)})
		}
		cut.Store(true)
		assert.Empty(f.t, f.wait(3*time.Minute))
		assert.ErrorIs(f.t, node.Health().SyncErr, access.ErrUnavailable)
		cut.Store(false)
		assert.Len(f.t, f.wait(time.Minute), 1)
		assert.NoError(f.t, node.Health().SyncErr)
	})
}

func TestAJobWrittenByHandWaitsForItsTime(t *testing.T) {
	inFleet(t, monday, "yearly", func(f *fleet) {
		f.start(0)
		put(f.t, f.store, config.Files{"jobs.cfg": []byte("realm-sync: mine\n schedule hourly\n realm corp")})
		assert.Equal(f.t, []string{"03 12:00 CET"}, f.wait(5*time.Minute))
		assert.True(f.t, f.hasGone(), "by the realm's defaults")
		assert.Equal(f.t, "realm-sync: mine\n schedule hourly\n realm corp", f.file("jobs.cfg"))
	})
}

func TestARunThatIsCutOffIsMadeUp(t *testing.T) {
	const firstRun = 2*time.Minute + 10*time.Second
	t.Run("by Close", func(t *testing.T) {
		inFleet(t, monday, "hourly", func(f *fleet) {
			f.onRead(takes(time.Minute))
			first, _ := f.start(0)
			f.wait(firstRun)
			f.start(0)
			require.NoError(f.t, first.Close())
			assert.Equal(f.t, []string{"03 12:00 CET"}, f.wait(5*time.Minute))
			assert.False(f.t, f.job().LastFailed || f.hasGone())
		})
	})
	t.Run("and what the silent node read does not land", func(t *testing.T) {
		inFleet(t, monday, "hourly", func(f *fleet) {
			f.onRead(takes(5 * time.Minute))
			_, cut := f.start(0)
			f.wait(firstRun)
			cut.Store(true)
			f.onRead(nil)
			f.start(0)
			assert.Equal(f.t, []string{"03 12:01 CET"}, f.wait(2*time.Minute))
			f.do(func(tx *access.Tx) error { return tx.AddUser("gone@corp", access.UserChange{}) })
			cut.Store(false)
			assert.Empty(f.t, f.wait(5*time.Minute))
			assert.True(f.t, f.hasGone())
			assert.Equal(f.t, "0 added, 0 changed, 1 removed, 0 skipped", f.job().LastResult)
		})
	})
	t.Run("but only once", func(t *testing.T) {
		inFleet(t, monday, "hourly", func(f *fleet) {
			f.onRead(takes(time.Hour))
			for _, until := range []time.Duration{firstRun, time.Minute} {
				_, cut := f.start(0)
				assert.Len(f.t, f.wait(until), 1)
				cut.Store(true)
			}
			third, _ := f.start(0)
			assert.Empty(f.t, f.wait(5*time.Minute))
			assert.ErrorContains(f.t, third.Health().SyncErr, "cut off twice")
		})
	})
}

func TestAJobThatChangesDuringItsRun(t *testing.T) {
	for name, c := range map[string]struct {
		change
		again int
		stays bool
	}{
		"deleted":   {deleteJob("j"), 0, true},
		"disabled":  {changeJob("j", access.SyncJobChange{Enabled: new(false)}), 0, true},
		"softened":  {changeJob("j", access.SyncJobChange{RemoveVanished: new("none")}), 1, true},
		"described": {changeJob("j", access.SyncJobChange{Comment: new("text")}), 0, false},
	} {
		inFleet(t, monday, "hourly", func(f *fleet) {
			f.onRead(takes(time.Minute))
			node, _ := f.start(0)
			require.Len(f.t, f.wait(150*time.Second), 1)
			f.do(c.change)
			assert.Len(f.t, f.wait(5*time.Minute), c.again, name)
			assert.Equal(f.t, c.stays, f.hasGone(), name)
			assert.NoError(f.t, node.Health().SyncErr, name)
		})
	}
}

func TestAWrongClockDoesNotStopAJob(t *testing.T) {
	inFleet(t, monday, "*/5", func(f *fleet) {
		wrong, _ := f.start(365 * 24 * time.Hour)
		f.wait(time.Second)
		f.start(0)
		f.onRead(takes(1500 * time.Millisecond)) // so each finds the other's claim
		assert.LessOrEqual(f.t, len(f.wait(10*time.Minute)), 1+2*3, "each time sets off three runs at most, and not a chain of them")
		require.NoError(f.t, wrong.Close())
		assert.Equal(f.t, []string{"03 12:10 CET", "03 12:15 CET"}, f.wait(10*time.Minute))
	})
}
