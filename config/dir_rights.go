package config

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
)

// Writing a file makes a new one. It must let in whom the old one did, or root
// running pveum would hide a revocation from the very daemon that it is for.

const (
	mayRead   fs.FileMode = 4
	mayWrite  fs.FileMode = 2
	maySearch fs.FileMode = 1
	mayAll                = mayRead | mayWrite | maySearch
)

// party is whom an entry of a POSIX ACL is for. The tags are Linux's.
type party struct {
	tag uint16
	id  uint32 // of a named user or group
}

const namedUser, namedGroup = 0x02, 0x08

var theOwner, theGroup, theMask, theRest = party{tag: 0x01}, party{tag: 0x04}, party{tag: 0x10}, party{tag: 0x20}

// grants is an ACL. A plain mode is one of three entries.
type grants map[party]fs.FileMode

// effective applies the mask, and has none.
func (g grants) effective() grants {
	plain := maps.Clone(g)
	if mask, ok := g[theMask]; ok {
		delete(plain, theMask)
		for p := range plain {
			if p != theOwner && p != theRest {
				plain[p] &= mask
			}
		}
	}
	return plain
}

// mode is the nearest that lets nobody else in.
func (g grants) mode() fs.FileMode {
	plain := g.effective()
	return plain[theOwner]<<6 | plain[theGroup]<<3 | plain[theRest]
}

func (g grants) isPlain() bool { return len(g) <= 3 }

// rights is who may do what with a file.
type rights struct {
	uid, gid int
	setgid   bool
	grants
}

func rightsOf(path string) (rights, error) {
	info, err := os.Stat(path)
	if err != nil {
		return rights{}, err
	}
	owner, _ := inodeOf(info)
	r, mode := rights{uid: owner.uid, gid: owner.gid, setgid: info.IsDir() && info.Mode()&fs.ModeSetgid != 0}, info.Mode()
	if r.grants, err = readACL(path, accessACL); r.grants == nil {
		r.grants = grants{theOwner: mode >> 6 & mayAll, theGroup: mode >> 3 & mayAll, theRest: mode & mayAll}
	}
	return r, err
}

// handedDown is a folder's rights, with the users and groups of its default ACL.
func handedDown(folder string) (rights, error) {
	r, err := rightsOf(folder)
	if err != nil {
		return r, err
	}
	defaults, err := readACL(folder, defaultACL)
	r.grants = r.effective()
	for p, may := range defaults.effective() {
		if p.tag == namedUser || p.tag == namedGroup {
			r.grants[p] |= may
		}
	}
	return r, err
}

// derive gives the owner own, and each of the others what rule makes of theirs.
func (r rights) derive(own fs.FileMode, rule func(may fs.FileMode) fs.FileMode) rights {
	r.grants = r.effective()
	for p, may := range r.grants {
		r.grants[p] = rule(may)
	}
	if r.grants[theOwner] = own; r.isForOwnerAlone() {
		r.grants = grants{theOwner: own, theGroup: 0, theRest: 0}
	}
	return r
}

func (r rights) limit(own, others fs.FileMode) rights {
	return r.derive(own, func(may fs.FileMode) fs.FileMode { return may & others })
}

// writers gives these rights to the owner and to all who may write, and none to the others.
func (r rights) writers(these fs.FileMode) rights {
	return r.derive(these, func(may fs.FileMode) fs.FileMode {
		if may&mayWrite == 0 {
			return 0
		}
		return these
	})
}

func (r rights) isForOwnerAlone() bool {
	for p, may := range r.effective() {
		if p != theOwner && may != 0 {
			return false
		}
	}
	return true
}

// secret shuts out the rest of the world. What was open to it is the work of a
// umask, and so is then its opening to the writer's own group.
func (r rights) secret() rights {
	if r.grants[theRest] == 0 {
		return r
	}
	r.grants = r.effective()
	if r.grants[theRest] = 0; r.uid == os.Geteuid() && r.gid == os.Getegid() && !r.setgid {
		r.grants[theGroup] = 0
	}
	return r
}

// rightsForFile are those that it has, or for a new file its folder's readers.
func rightsForFile(path string, private bool) (rights, error) {
	r, err := rightsOf(path)
	isNew := errors.Is(err, fs.ErrNotExist)
	if isNew {
		r, err = handedDown(filepath.Dir(path))
	}
	if err != nil {
		return r, err
	}
	if private {
		r = r.secret()
	}
	if isNew {
		r = r.limit(mayRead|mayWrite, mayRead)
		r.setgid = false
	}
	return r, nil
}

// rightsForFolder are its parent's. But priv/ is only for those who may write
// the Store, and could give themselves any right.
func (d *dir) rightsForFolder(path string, private bool) (rights, error) {
	r, err := handedDown(filepath.Dir(path))
	switch {
	case err != nil:
		return r, err
	case private && filepath.Dir(path) == d.root:
		return r.secret().writers(mayAll), nil
	case private:
		return r.secret().limit(mayAll, mayAll), nil
	}
	r.grants[theRest] &^= mayWrite
	return r.limit(mayAll, mayAll), nil
}
