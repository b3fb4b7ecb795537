package adminui

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/internal/credential"
	"github.com/realmgate/realmgate/internal/textfile"
)

// ownPassword is the field in which callers confirm who they are.
const ownPassword = "current"

type formPage struct {
	*form
	Action, CSRF, Was string
	Problem           string
	Blamed            *field
	Impact            *impact
	Report            *syncReport
	Blocked           bool // sending it would be in vain
}

func (v *visit) serveForm(build func(*visit) (*form, error)) error {
	f, err := build(v)
	if err != nil {
		return err
	}
	if f.confirm && v.hasNoPassword() {
		return v.logInAgain()
	} else if f.confirm || v.r.PostForm.Has(ownPassword) {
		v.askForPassword(f)
	}
	if v.r.Method != http.MethodPost {
		return v.openForm(f)
	}
	in, err := v.read(f)
	if err == nil {
		err = v.submit(in)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, access.ErrUnconfirmed) && v.hasNoPassword():
		return v.logInAgain()
	case errors.Is(err, access.ErrUnconfirmed) && !f.confirm: // it depends on what was typed
		v.askForPassword(f)
		err = &problem{http.StatusForbidden, ownPassword, "This change needs it."}
	}
	return v.refuseForm(in, err)
}

func (v *visit) askForPassword(f *form) {
	f.confirm = true
	f.add(&field{Name: ownPassword, Label: "Your current password", Kind: secret, Required: true, Complete: "current-password",
		Hint: "To confirm that you are " + v.user + "."})
}

// hasNoPassword is true of a caller who confirms who they are by a fresh login.
func (v *visit) hasNoPassword() bool { return v.realmOf(v.user).Type == "openid" }

func (v *visit) logInAgain() error {
	return v.showLogin(loginPage{Next: v.wayBack()}, &problem{status: http.StatusForbidden, Text: "For this, log in again to confirm who you are."})
}

func (v *visit) formPage(f *form, in *input) formPage {
	return formPage{form: f, Action: v.r.URL.RequestURI(), CSRF: v.csrf, Was: f.remembered(in, nil)}
}

func (v *visit) openForm(f *form) error {
	page := v.formPage(f, nil)
	if f.review == reviewAtOnce {
		var err error
		if in := (&input{form: f, admin: v.admin}); v.isCrowded() {
			f.Submit, f.Danger, err = "Show what this would change", false, v.rehearse(v.admin, in.apply)
		} else {
			page.Impact, err = v.foresee(in)
		}
		if errors.Is(err, access.ErrInvalid) {
			page.Problem, page.Blocked = v.describe(err).Text, true
		} else if err != nil {
			return err
		}
	}
	return v.show(f.Title, part{"form", page})
}

func (v *visit) submit(in *input) (err error) {
	f := in.form
	if f.confirm {
		in.admin, err = v.admin.Confirm(v.ctx, in.text(ownPassword), v.opts.ClientAddr(v.r))
		if errors.Is(err, access.ErrUnauthenticated) {
			return &problem{http.StatusForbidden, ownPassword, "That password was not accepted."}
		} else if err != nil {
			return err
		}
	}
	if f.act != nil {
		return f.act(in)
	}
	if f.review != reviewNever {
		effect, err := v.foresee(in)
		if err != nil {
			return err
		}
		if (f.review != reviewIfWeighty || effect.weighty) && effect.Digest != v.r.PostForm.Get("reviewed") {
			page := v.formPage(f, in)
			page.Impact, effect.Again = effect, v.r.PostForm.Has("reviewed")
			return v.show(f.Title, part{"form", page})
		}
	}
	if err := in.admin.Update(v.ctx, in.apply); err != nil {
		return err
	}
	if f.then != nil {
		return f.then(in)
	}
	return v.finish(f.Back, f.notice)
}

func (in *input) apply(tx *access.Tx) error { return in.form.change(tx, in) }

// finish goes on to a page of ours, or to the login if the change has ended the
// caller's own session.
func (v *visit) finish(address string, done notice) error {
	if errors.Is(credential.Recheck(v.ctx), access.ErrUnauthenticated) {
		v.setSession(nil)
		address = v.link("/login")
	}
	path, params, _ := strings.Cut(address, "?")
	query, _ := url.ParseQuery(params) // link has made it
	query.Set("done", string(done))
	return v.redirect(withQuery(path, query))
}

// refuseForm shows the form again, as it was typed.
func (v *visit) refuseForm(in *input, err error) error {
	f, p := in.form, v.describe(err)
	page := v.formPage(f, in)
	page.Problem = p.Text
	if conflict, ok := errors.AsType[*conflictError](err); ok {
		page.Was = f.remembered(in, conflict)
	} else if page.Blamed = f.blame(p, err); page.Blamed != nil {
		page.Blamed.Problem, page.Blamed.Sealed = p.Text, ""
	}
	if v.r.Header.Get("Accept") == "application/json" { // pages.js
		return sendJSON(v.w, p.status, struct{ Problem, Field string }{p.Text, cmp.Or(page.Blamed, &field{}).Name})
	}
	return v.respond(p.status, f.Title, part{"form", page})
}

// blame finds the field that an error is about. One about a name that is taken or
// unknown has no field, but quotes the name.
func (f *form) blame(p *problem, err error) *field {
	aboutName := errors.Is(err, access.ErrExists) || errors.Is(err, access.ErrNotFound)
	quoted := func(value string) bool {
		return strings.Contains(p.Text, textfile.Quote(strings.TrimPrefix(value, "@")))
	}
	for _, field := range f.fields() {
		switch {
		case field.Kind == hidden:
		case p.field != "" && (field.Name == p.field || slices.Contains(field.blamed, p.field)),
			errors.Is(err, access.ErrExists) && field.Name == "name",
			aboutName && field.Name != "name" && (field.Suggest != "" || field.Kind == ticks) &&
				slices.ContainsFunc(words(strings.Join(field.Values, " ")), quoted):
			return field
		}
	}
	return nil
}

func sendJSON[T any](w http.ResponseWriter, status int, value T) error {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // the client has gone
	return nil
}
