package config

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"slices"
	"strconv"
)

// inode is what Unix knows about a file beyond fs.FileInfo.
type inode struct {
	uid, gid int
	links    uint64
}

// giveTo fails if somebody would be left out. Only root can give a file away, so
// for other writers an ACL stands in for the owner or group that it cannot have.
func (r rights) giveTo(file *os.File) error {
	if file.Chown(r.uid, r.gid) != nil {
		_ = file.Chown(-1, r.gid)
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	got, _ := inodeOf(info)
	need := mayRead // a file is replaced, not written
	if info.IsDir() || info.Name() == lockName {
		need = mayAll
	}
	exact, plain, lost := r.forOwner(got, need)
	if err := writeACL(file, exact); err != nil || exact.isPlain() {
		if err != nil && !r.isPlain() {
			return fmt.Errorf("it would lose its ACL: %w", err)
		}
		if err != nil && lost != "" {
			return fmt.Errorf("%s would lose access, since user %d cannot give it away or set an ACL (%w); make the change as root or as its owner", lost, got.uid, err)
		}
		_ = file.Chmod(plain) // some mounts have no modes, and work without
	}
	if info, err := file.Stat(); err == nil && r.setgid && info.IsDir() && info.Mode()&fs.ModeSetgid == 0 {
		_ = file.Chmod(info.Mode() | fs.ModeSetgid)
	}
	return nil
}

// forOwner returns the ACL that gives r's rights on a file with another owner,
// the mode that comes nearest, and whom that mode leaves out. Root needs no entry.
func (r rights) forOwner(got inode, need fs.FileMode) (exact grants, plain fs.FileMode, lost string) {
	if got.uid == r.uid && got.gid == r.gid {
		return r.grants, r.mode(), ""
	}
	exact = r.effective()
	own, group, rest := exact[theOwner], exact[theGroup], exact[theRest]
	if got.gid != r.gid {
		exact[theGroup] = rest
		if r.gid != 0 && group&need&^rest != 0 {
			exact[party{namedGroup, uint32(r.gid)}] |= group
			lost = fmt.Sprint("group ", r.gid)
		}
	}
	if got.uid != r.uid && r.uid != 0 && own&need&^(rest&group) != 0 {
		exact[party{namedUser, uint32(r.uid)}] = own
		if got.gid != r.gid || own&need&^group != 0 || !isMember(r.uid, r.gid) {
			lost = fmt.Sprint("user ", r.uid)
		}
	}
	return exact, exact.mode(), lost
}

func isMember(uid, gid int) bool {
	account, err := user.LookupId(strconv.Itoa(uid))
	if err != nil {
		return false
	}
	groups, _ := account.GroupIds()
	return slices.Contains(groups, strconv.Itoa(gid))
}
