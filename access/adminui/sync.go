package adminui

import (
	"cmp"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/realmkeys"
)

type syncReport struct {
	Preview bool
	Lists   []reportList
	Idle    bool // it changes nothing
	Impact  *impact
}

type reportList struct {
	Title string
	Total int
	Items []access.SyncItem
}

// mostReported bounds each list of a report. The Manager logs all that a sync does.
const mostReported = 500

func newSyncReport(r *access.SyncReport, preview bool, wanted string) *syncReport {
	report := &syncReport{Preview: preview, Idle: len(r.Added)+len(r.Changed)+len(r.Removed) == 0}
	add := func(done, foreseen string, items []access.SyncItem) {
		if preview {
			done = foreseen
		}
		shown := pageOf(items, access.Query{Text: wanted, Limit: mostReported}, func(item access.SyncItem) string { return item.Name + " " + item.Detail })
		if len(items) > 0 {
			report.Lists = append(report.Lists, reportList{done, len(items), shown.Items})
		}
	}
	add("Removed", "To remove", r.Removed)
	add("Added", "To add", r.Added)
	add("Changed", "To change", r.Changed)
	add("Skipped", "To skip", r.Skipped)
	return report
}

func syncRealm(v *visit) (*form, error) {
	realm, err := v.findRealm()
	if err == nil {
		err = v.need(v.maySync(realm))
	}
	if err != nil {
		return nil, err
	}
	f := &form{
		Title: "Sync " + realm.ID, Intro: "This copies users and groups from the directory. A preview changes nothing.",
		Submit: "Preview", Back: v.link("/realms/show", "id", realm.ID),
		act: func(in *input) error { return v.sync(realm, in) },
	}
	if realm.Settings != nil { // whoever cannot read the realm's defaults syncs by them
		plan, _ := realmkeys.ParseSync(realm.Settings[syncDefaults]) // the file's parser has checked it
		for _, field := range syncFields("") {
			field.Values = syncValues(plan)[field.Name]
			f.add(field)
		}
	}
	f.Sections = append(f.Sections, &section{Title: "More options", Folded: true})
	return f.add(
		&field{Name: "force", Label: "Go on even if the directory lists nobody", Kind: checkbox, Hint: "That is more often a wrong filter than an empty directory."},
		&field{Name: "only", Label: "Search the report", Kind: text, Hint: "Only lines with this text are shown. The sync still does all."},
	), nil
}

func syncOptions(in *input) access.SyncOptions {
	opts := access.SyncOptions{
		EnableNew: ifTouched(in, "disable-new", !in.on("disable-new")), RemoveVanished: in.newFlag("entry"),
		Purge: in.newFlag("acl"), Overwrite: in.newFlag("properties"), Force: in.on("force"),
	}
	if in.touched("scope") {
		opts.Scope = cmp.Or(in.text("scope"), "both")
	}
	return opts
}

// progressInterval is also how long a sync may take to be answered in one piece.
const progressInterval = 500 * time.Millisecond

type progress struct{ Users, Groups int }

// sync runs within the request, and sends the page piece by piece while it waits.
// So no node has to remember it, and leaving the page calls it off.
func (v *visit) sync(realm access.Realm, in *input) error {
	var read atomic.Pointer[progress]
	read.Store(&progress{})
	opts := syncOptions(in)
	opts.Progress = func(users, groups int) { read.Store(&progress{users, groups}) }

	// It runs only with the options that were previewed.
	page := v.formPage(in.form, in)
	page.Was = syncSetting(in.text) + "," + in.text("force")
	preview := !v.r.PostForm.Has("run") || v.r.PostForm.Get("was") != page.Was

	stream := v.streamProgress(in.form.Title, &read)
	defer stream.stop() // a realm may panic
	report, err := v.runSync(realm.ID, opts, preview, in.text("only"))
	streaming := stream.stop()

	if errors.Is(err, access.ErrUnavailable) && realm.Settings != nil { // whoever sees the settings may learn what is wrong with them
		err = &problem{status: http.StatusServiceUnavailable, Text: sentence(err.Error())}
	}
	if err != nil && !streaming {
		return err
	}
	body := part{"form", &page}
	if page.Report = report; err != nil {
		page.Problem = v.describe(err).Text
	} else if !preview {
		body.template = "synced"
	}
	if !streaming {
		return v.show(in.form.Title, body)
	}
	stream.send(part{"progress-end", nil}, body, part{"bottom", nil})
	return nil
}

func (v *visit) runSync(realm string, opts access.SyncOptions, preview bool, wanted string) (*syncReport, error) {
	if !preview {
		done, err := v.admin.Sync(v.ctx, realm, opts)
		if err != nil {
			return nil, err
		}
		return newSyncReport(done, false, wanted), nil
	}
	foreseen, changes, err := v.admin.PreviewSync(v.ctx, realm, opts)
	if err != nil {
		return nil, err
	}
	report := newSyncReport(foreseen, true, wanted)
	report.Impact = summarize(changes, v.user)
	return report, nil
}

// stream is a page that has begun before its end is known.
type stream struct {
	v *visit
	// stop ends the reports of progress, and says whether the page has begun.
	stop func() bool
}

func (v *visit) streamProgress(title string, read *atomic.Pointer[progress]) *stream {
	quit, begun := make(chan struct{}), make(chan bool)
	s := &stream{v, sync.OnceValue(func() bool {
		close(quit)
		return <-begun
	})}
	top := v.frame(title) // the sync may hold the Store later
	go func() {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		for started := false; ; started = true {
			select {
			case <-quit:
				begun <- started
				return
			case <-ticker.C:
			}
			if !started {
				v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
				v.w.Header().Set("X-Accel-Buffering", "no") // for nginx
				s.send(part{"top", top}, part{"progress-start", title})
			}
			s.send(part{"progress", read.Load()})
		}
	}()
	return s
}

// send leaves the errors of a client that has gone to the request's context.
func (s *stream) send(parts ...part) {
	piece, err := s.v.execute(parts...)
	if err != nil {
		s.v.m.Logger().ErrorContext(s.v.ctx, "cannot serve a page", "path", s.v.r.URL.Path, "error", err)
	}
	control := http.NewResponseController(s.v.w)
	_ = control.SetWriteDeadline(time.Now().Add(time.Minute)) // a sync may outlast the server's own
	_, _ = s.v.w.Write(piece)
	_ = control.Flush()
}
