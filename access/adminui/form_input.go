package adminui

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
)

// input is what a form's fields came back with.
type input struct {
	form  *form
	typed url.Values
	// was has the values that a form that edits was opened with.
	was url.Values
	// admin acts for the caller, with their password if the form asked for it.
	admin *access.Admin
}

// read fills the form with what was typed, so that a refusal shows it again.
func (v *visit) read(f *form) (*input, error) {
	in := &input{form: f, typed: url.Values{}, admin: v.admin}
	was, err := url.ParseQuery(v.r.PostForm.Get("was"))
	if in.was = was; err != nil || f.edits && !v.r.PostForm.Has("was") {
		err = errMalformed
	}
	for _, field := range f.fields() {
		field.Values = field.tidy(v.r.PostForm[field.Name])
		if field.Kind == secret && field.Name != ownPassword {
			err = cmp.Or(err, v.keepSecret(field))
		}
		in.typed[field.Name] = field.Values
		err = cmp.Or(err, field.check())
	}
	return in, err
}

func (f *field) check() error {
	if f.Value() == "" {
		if f.Required && f.Kind == ticks {
			return mistake(f.Name, "Choose at least one.")
		} else if f.Required {
			return mistake(f.Name, "Fill this in.")
		}
		return nil
	}
	if layout, isTime := timeLayouts[f.Kind]; isTime {
		if t, err := time.Parse(layout, f.Value()); err != nil || t.Unix() <= 0 {
			return mistake(f.Name, "Give a time after 1970, in the form "+layout+".")
		}
	}
	if f.Kind == choice && !f.offers(f.Value()) {
		return mistake(f.Name, "Choose one from the list.")
	}
	return nil
}

func (in *input) text(name string) string { return in.typed.Get(name) }

func (in *input) on(name string) bool { return in.text(name) != "" }

// touched is false of a field that the form lacks, or that still has the value
// that it was opened with. Only touched fields are written.
func (in *input) touched(name string) bool {
	typed, present := in.typed[name]
	return present && (!in.form.edits || !slices.Equal(typed, in.was[name]))
}

func ifTouched[T any](in *input, name string, value T) *T {
	if !in.touched(name) {
		return nil
	}
	return &value
}

func (in *input) newText(name string) *string { return ifTouched(in, name, in.text(name)) }

func (in *input) newFlag(name string) *bool { return ifTouched(in, name, in.on(name)) }

// newTime is the zero time for an empty field.
func (in *input) newTime(name string) *time.Time {
	var t time.Time
	for _, layout := range timeLayouts {
		if parsed, err := time.Parse(layout, in.text(name)); err == nil {
			t = parsed
		}
	}
	return ifTouched(in, name, t)
}

// newTicks applies what was ticked and unticked to the list as it is now, which
// keeps what somebody else has done to it meanwhile.
func (in *input) newTicks(name string, now []string) *[]string {
	typed, was := in.typed[name], in.was[name]
	list := without(slices.Concat(now, without(typed, was)), without(was, typed))
	slices.Sort(list)
	return ifTouched(in, name, slices.Compact(list))
}

// mergeWith takes the record as it is now, and refuses to write a field that
// somebody else has changed since the form was opened. The form then remembers
// their value, so that sending it again replaces that knowingly.
func (in *input) mergeWith(now url.Values) (conflict error) {
	for _, f := range in.form.fields() {
		theirs := f.tidy(now[f.Name])
		if f.Kind == ticks || f.Kind == secret || !in.touched(f.Name) || slices.Equal(theirs, in.was[f.Name]) || slices.Equal(theirs, f.Values) {
			continue
		}
		f.Problem = "Somebody else has emptied this."
		if len(theirs) > 0 {
			f.Problem = "Somebody else has changed this to “" + theirs[0] + "”."
		}
		conflict = &conflictError{problem{status: http.StatusConflict,
			Text: "Somebody else has changed this since you opened it, so nothing was saved. Save again to replace their change with yours."}, now}
	}
	return conflict
}

type conflictError struct {
	problem
	now url.Values
}

func (e *conflictError) Unwrap() error { return &e.problem }

// remembered returns what the form carries as "was".
func (f *form) remembered(in *input, conflict *conflictError) string {
	was := url.Values{}
	for _, field := range f.fields() {
		switch {
		case !f.edits || field.Kind == secret:
		case in == nil:
			was[field.Name] = field.Values
		case conflict != nil && field.Problem != "":
			was[field.Name] = field.tidy(conflict.now[field.Name])
		default:
			was[field.Name] = in.was[field.Name]
		}
	}
	return was.Encode()
}

// newSealer makes a key that lasts as long as the handler.
func newSealer() cipher.AEAD {
	key := make([]byte, 32)
	rand.Read(key)
	block, _ := aes.NewCipher(key)                   // fails only for a key of another size
	sealer, _ := cipher.NewGCMWithRandomNonce(block) // fails only for another cipher
	return sealer
}

// keepSecret lets a new password outlast a refusal or a review, without the page
// holding it in the clear. It opens only for this caller and this field.
func (v *visit) keepSecret(f *field) error {
	binding := []byte(strings.Join([]string{v.user, v.r.URL.Path, f.Name}, "\n"))
	if earlier := v.r.PostForm.Get(f.Name + ".sealed"); f.Value() == "" && earlier != "" {
		sealed, _ := base64.RawURLEncoding.DecodeString(earlier) // Open refuses the rest
		opened, err := v.sealer.Open(nil, nil, sealed, binding)
		if err != nil { // another node, or a restart
			return mistake(f.Name, "Type this again.")
		}
		f.Values = one(string(opened))
	}
	if f.Value() != "" {
		f.Sealed = base64.RawURLEncoding.EncodeToString(v.sealer.Seal(nil, nil, []byte(f.Value()), binding))
	}
	return nil
}
