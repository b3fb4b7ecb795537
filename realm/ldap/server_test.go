package ldap_test

import (
	"bufio"
	"context"
	"io"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/ldap"
)

type (
	settings = map[string]string
	attrs    = map[string][]string
)

type entry struct {
	dn    string
	attrs attrs
}

// request is what a scripted server was asked.
type request struct {
	conn           int    // from 1
	op             string // bind, search or starttls
	dn, password   string
	filter, cookie string
	attributes     []string
	pageSize       int
}

func (r request) wantsGroups() bool { return slices.Contains(r.attributes, "member") }

// reply is the script's answer. The zero value is a success.
type reply struct {
	entries      []entry
	code         int
	message      string
	paged        bool
	cookie       string
	references   []string
	silent, drop bool // after the entries
}

type server struct {
	port   string
	script func(request) reply
	mu     sync.Mutex
	asked  []request
}

func serve(t testing.TB, script func(request) reply) *server {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := &server{script: script, port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)}
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait() // hangs if the client left a connection open
	})
	running.Go(func() {
		for number := 1; ; number++ {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { s.talk(conn, number) })
		}
	})
	return s
}

func (s *server) talk(conn net.Conn, number int) {
	defer conn.Close()
	for in := bufio.NewReader(conn); ; {
		const tlsHandshake = 0x16
		if first, err := in.Peek(1); err == nil && first[0] == tlsHandshake {
			_, _ = io.Copy(io.Discard, in) // and never answer
			return
		}
		packet, err := ber.ReadPacket(in)
		if err != nil {
			return
		}
		req, doneTag := decode(packet)
		req.conn = number
		s.mu.Lock()
		s.asked = append(s.asked, req)
		s.mu.Unlock()
		answer := s.script(req)
		if _, err := conn.Write(encode(packet.Children[0], doneTag, answer)); err != nil || answer.drop {
			return
		}
	}
}

func decode(packet *ber.Packet) (req request, doneTag ber.Tag) {
	op := packet.Children[1]
	switch op.Tag {
	case goldap.ApplicationBindRequest:
		return request{op: "bind", dn: op.Children[1].Data.String(), password: op.Children[2].Data.String()}, goldap.ApplicationBindResponse
	case goldap.ApplicationExtendedRequest:
		return request{op: "starttls"}, goldap.ApplicationExtendedResponse
	}
	req = request{op: "search", dn: op.Children[0].Data.String()}
	req.filter, _ = goldap.DecompileFilter(op.Children[6])
	for _, name := range op.Children[7].Children {
		req.attributes = append(req.attributes, name.Data.String())
	}
	if len(packet.Children) > 2 {
		control, _ := goldap.DecodeControl(packet.Children[2].Children[0])
		paging := control.(*goldap.ControlPaging)
		req.cookie, req.pageSize = string(paging.Cookie), int(paging.PagingSize)
	}
	return req, goldap.ApplicationSearchResultDone
}

func encode(id *ber.Packet, doneTag ber.Tag, answer reply) (out []byte) {
	text := func(s string) *ber.Packet {
		return ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, s, "")
	}
	list := func(class ber.Class, tag ber.Tag, items ...*ber.Packet) *ber.Packet {
		p := ber.Encode(class, ber.TypeConstructed, tag, nil, "")
		for _, item := range items {
			p.AppendChild(item)
		}
		return p
	}
	sequence := func(items ...*ber.Packet) *ber.Packet { return list(ber.ClassUniversal, ber.TagSequence, items...) }
	for _, e := range answer.entries {
		all := sequence()
		for name, values := range e.attrs {
			set := list(ber.ClassUniversal, ber.TagSet)
			for _, value := range values {
				set.AppendChild(text(value))
			}
			all.AppendChild(sequence(text(name), set))
		}
		out = append(out, sequence(id, list(ber.ClassApplication, goldap.ApplicationSearchResultEntry, text(e.dn), all)).Bytes()...)
	}
	for _, reference := range answer.references {
		out = append(out, sequence(id, list(ber.ClassApplication, goldap.ApplicationSearchResultReference, text(reference))).Bytes()...)
	}
	if answer.silent || answer.drop {
		return out
	}
	code := ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagEnumerated, answer.code, "")
	done := sequence(id, list(ber.ClassApplication, doneTag, code, text(""), text(answer.message)))
	if answer.paged {
		done.AppendChild(list(ber.ClassContext, 0, (&goldap.ControlPaging{Cookie: []byte(answer.cookie)}).Encode()))
	}
	return append(out, done.Bytes()...)
}

// requests returns those of one kind so far.
func (s *server) requests(op string) []request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.asked), func(r request) bool { return r.op != op })
}

func (s *server) open(t testing.TB, kind realm.Type, extra settings) realm.Realm {
	cfg := configOf(extra)
	cfg.Settings["port"] = s.port
	r, err := kind.Open(cfg)
	require.NoError(t, err)
	return r
}

func (s *server) list(t testing.TB, extra settings) (*realm.Listing, error) {
	return s.open(t, ldap.Type(ldap.Options{}), extra).(realm.Lister).List(t.Context(), realm.ListOptions{Groups: true})
}

// configOf takes the bind password from the made-up setting "password".
func configOf(extra settings) realm.Config {
	all := settings{"server1": "127.0.0.1", "base_dn": "dc=x", "user_attr": "uid", "domain": "x.test"}
	maps.Copy(all, extra)
	return realm.Config{
		Realm:        config.Realm{ID: "corp", Settings: all},
		BindPassword: func(context.Context) (string, error) { return all["password"], nil },
	}
}

// directoryOf answers like a server that sends at most limit entries at a time.
func directoryOf(users, groups []entry, limit int) func(request) reply {
	return func(r request) reply {
		all := users
		if r.wantsGroups() {
			all = groups
		}
		if r.pageSize == 0 && len(all) > limit {
			return reply{entries: all[:limit], code: goldap.LDAPResultSizeLimitExceeded}
		}
		if r.pageSize == 0 {
			return reply{entries: all}
		}
		from, _ := strconv.Atoi(r.cookie)
		if to := from + min(limit, r.pageSize); to < len(all) {
			return reply{entries: all[from:to], paged: true, cookie: strconv.Itoa(to)}
		}
		return reply{entries: all[from:], paged: true}
	}
}

func user(name string) entry { return entry{"uid=" + name + ",dc=x", attrs{"uid": {name}}} }

// group takes the first parts of its members' DNs.
func group(name string, members ...string) entry {
	dns := make([]string, len(members))
	for i, member := range members {
		dns[i] = member + ",dc=x"
	}
	return entry{"cn=" + name + ",dc=x", attrs{"member": dns}}
}

func membersOf(listing *realm.Listing) map[string]string {
	groups := map[string]string{}
	for _, g := range listing.Groups {
		groups[g.Name] = strings.Join(g.Members, " ")
	}
	return groups
}
