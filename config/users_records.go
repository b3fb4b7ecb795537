package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/realmgate/realmgate/internal/aclpath"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

func (p *usersParser) user(f []string) (string, error) {
	id, err := ParseID(f[0])
	if err != nil {
		return "", err
	}
	if id.Token != "" {
		return "", fmt.Errorf("%s is a token, not a user", f[0])
	}
	user := User{
		FirstName: textfile.Unescape(f[3]), LastName: textfile.Unescape(f[4]), Email: f[5],
		Comment: textfile.Unescape(f[6]), Keys: f[7], Line: p.line,
	}
	if user.Enabled, err = textfile.Flag(f[1]); err != nil {
		return "", fmt.Errorf("enable: %w", err)
	}
	if user.Expire, err = parseExpiry(f[2]); err != nil {
		return "", err
	}
	if earlier, twice := p.file.Users[f[0]]; twice {
		if user.Line = earlier.Line; user != earlier {
			return "", fmt.Errorf("line %d says something else about the user %s", earlier.Line, f[0])
		}
	} else {
		p.userIDs = append(p.userIDs, f[0])
	}
	p.file.Users[f[0]] = user
	return f[0], nil
}

func (p *usersParser) token(f []string) (string, error) {
	id, err := ParseID(f[0])
	if err != nil {
		return "", err
	}
	if id.Token == "" {
		return "", fmt.Errorf(`%s is a user; a token is written "user@realm!name"`, f[0])
	}
	separated, err := textfile.Flag(f[2])
	if err != nil {
		return "", fmt.Errorf("privsep: %w", err)
	}
	token := Token{Full: !separated, Comment: textfile.Unescape(f[3]), Line: p.line}
	if token.Expire, err = parseExpiry(f[1]); err != nil {
		return "", err
	}
	if earlier, twice := p.file.Tokens[f[0]]; twice {
		if token.Line = earlier.Line; token != earlier {
			return "", fmt.Errorf("line %d says something else about the token %s", earlier.Line, f[0])
		}
	}
	p.file.Tokens[f[0]] = token
	return f[0], nil
}

func parseExpiry(field string) (int64, error) {
	if field == "" {
		return 0, nil
	}
	seconds, err := strconv.ParseInt(field, 10, 64)
	if err != nil || seconds < 0 {
		return 0, fmt.Errorf("expire: %s is not a time in Unix seconds", textfile.Quote(field))
	}
	return seconds, nil
}

func (p *usersParser) group(f []string) (string, error) {
	if err := aclpath.CheckID("group", f[0]); err != nil {
		return "", err
	}
	members := textfile.List(f[1])
	for _, member := range members {
		if err := checkAccount(member); err != nil {
			return "", err
		}
	}
	group, seen := p.file.Groups[f[0]]
	if seen {
		group.Members = append(group.Members, members...)
	} else {
		group = Group{Members: members, Line: p.line}
	}
	p.file.Groups[f[0]] = group
	p.describe(recordKey{"group", f[0]}, f[2])
	return f[0], nil
}

// checkAccount lets a name that cannot be created pass, as one that is unknown.
func checkAccount(member string) error {
	if _, err := ParseID(member); err != nil && !errors.Is(err, errMisread) {
		return err
	}
	return nil
}

func (p *usersParser) describe(key recordKey, field string) {
	if field != "" {
		p.descriptions[key] = append(p.descriptions[key], textfile.Unescape(field))
	}
}

func (p *usersParser) pool(f []string) (string, error) {
	id := f[0]
	if err := names.Pool(id); err != nil {
		return "", err
	}
	members, err := poolMembers(f[2], f[3], f[4])
	if err != nil {
		return "", err
	}
	for _, member := range members {
		if vm, isVM := names.VMOf(member); isVM {
			if other, taken := p.poolOfVM[vm]; taken && other != id {
				return "", fmt.Errorf("VM %s is also in the pool %s, and can be in only one", vm, other)
			}
			p.poolOfVM[vm] = id
		}
	}
	pool, seen := p.file.Pools[id]
	if !seen {
		pool.Line = p.line
	}
	pool.Members = append(pool.Members, members...)
	p.file.Pools[id] = pool
	p.describe(recordKey{"pool", id}, f[1])
	return id, nil
}

func poolMembers(vms, storages, paths string) (members []string, err error) {
	for _, vm := range textfile.List(vms) {
		if err := names.VM(vm); err != nil {
			return nil, err
		}
		members = append(members, "/vms/"+vm)
	}
	for _, storage := range textfile.List(storages) {
		if err := names.Plain("storage", storage); err != nil {
			return nil, err
		}
		members = append(members, "/storage/"+storage)
	}
	for _, field := range textfile.List(paths) {
		if field[0] != '/' { // most likely a storage, shifted by a colon in the comment
			return nil, fmt.Errorf(`the member %s must start with "/"`, textfile.Quote(field))
		}
		members = append(members, field)
		if members[len(members)-1], err = parsePath(field); err != nil {
			return nil, err
		}
	}
	for _, member := range members {
		if len(member) > aclpath.MaxBytes {
			return nil, errors.New("a member's path is longer than 4096 bytes")
		}
	}
	return members, nil
}

func parsePath(field string) (string, error) {
	for i := 1; i < len(field); i++ {
		if field[i] == '/' && (field[i-1] == ',' || field[i-1] == ';' || field[i-1] == ' ') {
			return "", fmt.Errorf("%s looks like a list of paths; write a line for each", textfile.Quote(field))
		}
	}
	path := textfile.Unescape(field)
	if len(path) != len(field) && strings.Count(path, "/") != strings.Count(field, "/") {
		return "", fmt.Errorf("invalid path %s: a segment cannot hold a slash", textfile.Quote(field))
	}
	return aclpath.Clean(path)
}

func (p *usersParser) role(f []string) (string, error) {
	if err := aclpath.CheckID("role", f[0]); err != nil {
		return "", err
	}
	privileges := textfile.List(f[1])
	for _, name := range privileges {
		if err := names.Plain("privilege", name); err != nil {
			return "", err
		}
	}
	if _, seen := p.file.Roles[f[0]]; !seen {
		p.file.Roles[f[0]] = Role{Line: p.line}
	}
	p.privileges[f[0]] = append(p.privileges[f[0]], privileges...)
	return f[0], nil
}

func (p *usersParser) entry(f []string) (_ string, err error) {
	entry := Entry{Members: textfile.List(f[2]), Roles: textfile.List(f[3]), Line: p.line}
	if entry.Propagate, err = textfile.Flag(f[0]); err != nil {
		return "", fmt.Errorf("propagate: %w", err)
	}
	if entry.Path, err = parsePath(f[1]); err != nil {
		return "", err
	}
	if entry.Expire, err = parseExpiry(f[4]); err != nil {
		return "", err
	}
	if entry.Members == nil || entry.Roles == nil {
		return "", errors.New("an entry needs a member and a role")
	}
	for _, member := range entry.Members {
		if group, ok := strings.CutPrefix(member, "@"); ok && !strings.Contains(group, "@") {
			if !names.IsBuiltinGroup(group) {
				err = aclpath.CheckID("group", group)
			}
		} else if err = checkAccount(member); err != nil && !strings.Contains(member, "@") {
			err = fmt.Errorf(`%w, or a group as @group`, err)
		}
		if err != nil {
			return "", err
		}
	}
	for _, role := range entry.Roles {
		if err := aclpath.CheckID("role", role); err != nil {
			return "", err
		}
	}
	p.file.Entries = append(p.file.Entries, entry)
	return entry.Path, nil
}
