package access_test

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/tfa"
)

const (
	password = "correct horse"
	// cheapHash is that of password, and takes a millisecond.
	cheapHash   = "$5$Rr8dRbqF$I1slBrNBm/LoeqeRe.jXgli5hyEqHGMfdLMMUxIViX5"
	totpSecret  = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	tokenSecret = "78403df1-32f7-47bf-b487-181b42af97f0"
)

var epoch = time.Unix(1_800_000_000, 0)

type (
	files    = map[string]string
	settings = map[string]string
	change   = func(*access.Tx) error
	option   = func(*access.Options)
)

// site is a Manager with a clock that stands still, and a log that is kept.
type site struct {
	*access.Manager
	t     testing.TB
	store config.Store
	log   *logBuffer
	ahead *atomic.Int64 // of epoch
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// people is a user.cfg that ends with more, and a shadow.cfg for its users.
func people(names, more string) files {
	var users, shadow strings.Builder
	for name := range strings.FieldsSeq(names) {
		if !strings.Contains(name, "@") {
			shadow.WriteString(name + ":" + cheapHash + ":\n")
			name += "@pve"
		}
		users.WriteString("user:" + name + ":1:0::::::\n")
	}
	return files{"user.cfg": users.String() + more, "priv/shadow.cfg": shadow.String()}
}

func plus(f files, name, text string) files {
	f[name] += text
	return f
}

func asBytes(f files) config.Files {
	data := config.Files{}
	for name, text := range f {
		data[name] = []byte(text)
	}
	return data
}

func open(t testing.TB, f files, opts ...option) *site {
	t.Helper()
	return openOn(t, config.Memory(asBytes(f)), opts...)
}

// newDir writes through the Store, whose own files need not rest before they are read.
func newDir(t testing.TB, f files) string {
	t.Helper()
	path := t.TempDir()
	put(t, config.Dir(path), asBytes(f))
	return path
}

func put(t testing.TB, store config.Store, data config.Files) {
	t.Helper()
	require.NoError(t, store.Update(t.Context(), func(config.ReadFunc) (config.Files, error) { return data, nil }))
}

func openOn(t testing.TB, store config.Store, opts ...option) *site {
	t.Helper()
	s := &site{t: t, store: store, log: &logBuffer{}, ahead: &atomic.Int64{}}
	options := access.Options{Now: s.now, Logger: slog.New(slog.NewTextHandler(s.log, &slog.HandlerOptions{Level: slog.LevelDebug}))}
	for _, opt := range opts {
		opt(&options)
	}
	var err error
	s.Manager, err = access.Open(t.Context(), store, options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

func (s *site) now() time.Time       { return epoch.Add(time.Duration(s.ahead.Load())) }
func (s *site) pass(d time.Duration) { s.ahead.Add(int64(d)) }

// edit writes a file behind the Manager's back, and has it catch up.
func (s *site) edit(name string, data []byte) {
	s.t.Helper()
	put(s.t, s.store, config.Files{name: data})
	require.NoError(s.t, s.Reload(s.t.Context()))
}

func (s *site) all() files {
	s.t.Helper()
	data, err := s.store.Read(s.t.Context(), "/")
	require.NoError(s.t, err)
	all := files{}
	for name, text := range data {
		all[name] = string(text)
	}
	return all
}

func (s *site) file(name string) string { return s.all()[name] }

func (s *site) do(c change) {
	s.t.Helper()
	s.doAs(s.Admin(), c)
}

func (s *site) doAs(a *access.Admin, c change) {
	s.t.Helper()
	require.NoError(s.t, a.Update(s.t.Context(), c))
}

// refuses also checks that every byte is as it was.
func (s *site) refuses(a *access.Admin, kind error, c change) error {
	s.t.Helper()
	before := s.all()
	err := a.Update(s.t.Context(), c)
	require.ErrorIs(s.t, err, kind)
	require.Equal(s.t, before, s.all())
	return err
}

func (s *site) denies(actor string, c change) {
	s.t.Helper()
	_ = s.refuses(s.As(actor), access.ErrDenied, c)
}

func (s *site) confirmed(user string) *access.Admin {
	s.t.Helper()
	a, err := s.As(user).Confirm(s.t.Context(), password, "")
	require.NoError(s.t, err)
	return a
}

func (s *site) try(user, password string, answer tfa.Answer) (*access.Session, error) {
	return s.Login(s.t.Context(), access.Credentials{User: user, Password: password, Answer: answer})
}

func (s *site) login(user string) *access.Session {
	s.t.Helper()
	session, err := s.try(user, password, tfa.Answer{})
	require.NoError(s.t, err)
	return session
}

// loginErr is the outcome of a login with the right password.
func (s *site) loginErr(user string, answer tfa.Answer) error {
	s.t.Helper()
	session, err := s.try(user, password, answer)
	require.Equal(s.t, err == nil, session != nil)
	return err
}

func (s *site) challenge(user string) (c *access.Challenge) {
	s.t.Helper()
	require.ErrorAs(s.t, s.loginErr(user, tfa.Answer{}), &c)
	return c
}

func (s *site) answer(c *access.Challenge, answer tfa.Answer) error {
	_, err := s.Answer(s.t.Context(), access.Reply{User: c.User, Ticket: c.Ticket, Answer: answer})
	return err
}

func (s *site) verify(ticket string) error {
	_, err := s.VerifyTicket(s.t.Context(), ticket)
	return err
}

func (s *site) verifyToken(token, secret string) error {
	_, err := s.VerifyToken("PVEAPIToken=" + token + "=" + secret)
	return err
}

func (s *site) user(id string) access.User {
	s.t.Helper()
	user, err := s.Admin().User(id)
	require.NoError(s.t, err)
	return user
}

// code is what an app with this secret shows now.
func (s *site) code(secret string, digits int) tfa.Answer {
	s.t.Helper()
	key, err := totp.ParseLegacy(secret, digits, 30)
	require.NoError(s.t, err)
	code, err := key.Code(s.now())
	require.NoError(s.t, err)
	return tfa.Answer{Kind: tfa.TOTP, Value: code}
}

func (s *site) rightCode() tfa.Answer { return s.code(totpSecret, 6) }

var wrongCode = tfa.Answer{Kind: tfa.TOTP, Value: "000000"}

// faultyStore counts calls, and lets a test step in before each.
type faultyStore struct {
	config.Store
	calls            atomic.Int64
	onRead, onUpdate atomic.Pointer[func(names []string) error]
}

func failWith(err error) *func([]string) error { return new(func([]string) error { return err }) }

func (f *faultyStore) step(hook *func([]string) error, names []string) error {
	if f.calls.Add(1); hook == nil {
		return nil
	}
	return (*hook)(names)
}

func (f *faultyStore) Read(ctx context.Context, names ...string) (config.Files, error) {
	if err := f.step(f.onRead.Load(), names); err != nil {
		return nil, err
	}
	return f.Store.Read(ctx, names...)
}

func (f *faultyStore) Update(ctx context.Context, change func(config.ReadFunc) (config.Files, error)) error {
	if err := f.step(f.onUpdate.Load(), nil); err != nil {
		return err
	}
	return f.Store.Update(ctx, change)
}

// Watch says nothing, so that a test decides when the Manager looks.
func (f *faultyStore) Watch(ctx context.Context, _ []string, _ func(config.WatchEvent)) { <-ctx.Done() }

func openFaulty(t testing.TB, f files, opts ...option) (*site, *faultyStore) {
	t.Helper()
	store := &faultyStore{Store: config.Memory(asBytes(f))}
	return openOn(t, store, opts...), store
}

func quiet(o *access.Options) { o.Logger = slog.New(slog.DiscardHandler) }
