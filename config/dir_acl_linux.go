package config

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// An ACL is an attribute: a version, then for each entry its tag, rights and id.
const (
	accessACL, defaultACL = "system.posix_acl_access", "system.posix_acl_default"

	aclVersion          = 2
	aclHeader, aclEntry = 4, 8
)

// attribute returns nil if the file, or its file system, has none.
func attribute(path, name string) ([]byte, error) {
	size, err := unix.Getxattr(path, name, nil)
	if errors.Is(err, unix.ENODATA) || errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	data := make([]byte, max(size, 0))
	if err == nil && size > 0 {
		size, err = unix.Getxattr(path, name, data)
	}
	if err != nil {
		return nil, &fs.PathError{Op: "read " + name + " of", Path: path, Err: err}
	}
	return data[:size], nil
}

func readACL(path, name string) (grants, error) {
	data, err := attribute(path, name)
	if len(data) == 0 {
		return nil, err
	}
	if len(data)%aclEntry != aclHeader || binary.LittleEndian.Uint32(data) != aclVersion {
		return nil, fmt.Errorf("%s has an ACL of an unknown form", path)
	}
	g := grants{}
	for entry := range slices.Chunk(data[aclHeader:], aclEntry) {
		p := party{tag: binary.LittleEndian.Uint16(entry)}
		if p.tag == namedUser || p.tag == namedGroup {
			p.id = binary.LittleEndian.Uint32(entry[4:])
		}
		g[p] = fs.FileMode(binary.LittleEndian.Uint16(entry[2:]))
	}
	return g, nil
}

// writeACL sets the mode too, and replaces what the file has inherited.
func writeACL(file *os.File, g grants) error {
	if _, masked := g[theMask]; !masked && !g.isPlain() {
		var mask fs.FileMode
		for p, may := range g {
			if p != theOwner && p != theRest {
				mask |= may
			}
		}
		g = maps.Clone(g)
		g[theMask] = mask
	}
	data := binary.LittleEndian.AppendUint32(nil, aclVersion)
	for _, p := range slices.SortedFunc(maps.Keys(g), func(a, b party) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.id, b.id)) }) {
		id := uint32(math.MaxUint32)
		if p.tag == namedUser || p.tag == namedGroup {
			id = p.id
		}
		data = binary.LittleEndian.AppendUint16(data, p.tag)
		data = binary.LittleEndian.AppendUint16(data, uint16(g[p]))
		data = binary.LittleEndian.AppendUint32(data, id)
	}
	return unix.Fsetxattr(int(file.Fd()), accessACL, data, 0)
}

// copyLabels passes on, where it may, what else decides who can read a file.
func copyLabels(from string, to *os.File) {
	for _, name := range []string{"security.selinux", "system.nfs4_acl"} {
		if data, _ := attribute(from, name); len(data) > 0 {
			_ = unix.Fsetxattr(int(to.Fd()), name, data, 0)
		}
	}
}
