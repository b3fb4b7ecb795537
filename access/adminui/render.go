package adminui

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/privilege"
)

//go:embed static templates
var assets embed.FS

func (s *site) parseTemplates() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"link":     s.link,
		"csrfName": func() string { return guard.CSRFName },
		"when":     when,
		"count":    count,
		"standing": s.standing,
		"names":    func(set privilege.Set) []privilege.Name { return slices.Collect(set.All()) },
		"few":      few,
		"gist":     gist,
		"has":      slices.Contains[[]string],
	}).ParseFS(assets, "templates/*.html"))
}

// when is in UTC, since the server does not know the reader's zone.
func when(t time.Time) string {
	return strings.Replace(t.UTC().Format("2 Jan 2006, 15:04 UTC"), ", 00:00 UTC", "", 1)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// few names the first of a list, and counts the rest.
func few(most int, list []string) string {
	if len(list) <= most {
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(list[:most], ", "), len(list)-most)
}

func serveStatic(v *visit) error {
	name := v.r.PathValue("file")
	data, err := assets.ReadFile("static/" + name)
	if err != nil {
		return errNoPage
	}
	contentType := "text/javascript; charset=utf-8"
	if name == "style.css" {
		contentType, data = "text/css; charset=utf-8", append(data, v.opts.StyleSheet...)
	}
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("Cache-Control", "no-cache")
	v.w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(data)))
	http.ServeContent(v.w, v.r, name, time.Time{}, bytes.NewReader(data))
	return nil
}

// frame is what surrounds every page.
type frame struct {
	Name, Home, Title string
	User, CSRF        string
	Menu              []menuItem
	Notice            string
	Outage            bool
}

// A notice follows a change. The address has only its key, so that a link cannot
// put words in the page's mouth.
type notice string

var notices = map[notice]string{
	"added":     "Added.",
	"saved":     "Saved.",
	"deleted":   "Deleted.",
	"removed":   "Removed.",
	"granted":   "Granted.",
	"in-vain":   "Granted, but it does nothing for a token whose privileges are not separated: that holds all that its user does.",
	"revoked":   "Revoked.",
	"unlocked":  "Unlocked.",
	"password":  "The password has been changed.",
	"ended":     "Logged out everywhere.",
	"left":      "You are logged out.",
	"connected": "The connection works.",
}

func (v *visit) frame(title string) frame {
	f := frame{Name: v.opts.Name, Home: v.opts.Home, Title: title, User: v.user, CSRF: v.csrf, Notice: notices[notice(v.param("done"))]}
	if v.user != "" {
		f.Menu = v.menu()
		f.Outage = v.outage != nil
	}
	return f
}

// part is a template with the value that it shows.
type part struct {
	template string
	data     any
}

func (v *visit) execute(parts ...part) ([]byte, error) {
	var page bytes.Buffer
	for _, p := range parts {
		if err := v.templates.ExecuteTemplate(&page, p.template, p.data); err != nil {
			return nil, err
		}
	}
	return page.Bytes(), nil
}

func (v *visit) show(title string, body part) error { return v.respond(http.StatusOK, title, body) }

// respond sends a whole page, or nothing.
func (v *visit) respond(status int, title string, body part) error {
	page, err := v.execute(part{"top", v.frame(title)}, body, part{"bottom", nil})
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = v.w.Write(page) // the client has gone
	return nil
}
