package privilege

import (
	"slices"
	"strconv"
)

// PVE7 returns the catalog of Proxmox VE 7.4. It is the default.
func PVE7() *Catalog { return release(7) }

// PVE8 returns the catalog of Proxmox VE 8.4.
func PVE8() *Catalog { return release(8) }

// PVE9 returns the catalog of Proxmox VE 9.1.
func PVE9() *Catalog { return release(9) }

func releases() []*Catalog { return []*Catalog{PVE7(), PVE8(), PVE9()} }

// release builds its catalog directly, since Extend's errors consult the releases.
func release(n int) *Catalog {
	roles := map[string][]Name{
		"PVEAuditor":        {DatastoreAudit, PoolAudit, SDNAudit, SysAudit, VMAudit},
		"PVEDatastoreAdmin": {DatastoreAllocate, DatastoreAllocateSpace, DatastoreAllocateTemplate, DatastoreAudit},
		"PVEDatastoreUser":  {DatastoreAllocateSpace, DatastoreAudit},
		"PVEPoolAdmin":      {PoolAllocate, PoolAudit},
		"PVEPoolUser":       {PoolAudit},
		"PVESDNAdmin":       {SDNAllocate, SDNAudit},
		"PVESysAdmin":       {SysAudit, SysConsole, SysSyslog},
		"PVETemplateUser":   {VMAudit, VMClone},
		"PVEUserAdmin":      {GroupAllocate, RealmAllocateUser, UserModify},
		"PVEVMUser":         {VMAudit, VMBackup, VMConfigCDROM, VMConfigCloudinit, VMConsole, VMPowerMgmt},
		"PVEVMAdmin": {VMAllocate, VMClone, VMConfigCPU, VMConfigDisk, VMConfigHWType, VMConfigMemory,
			VMConfigNetwork, VMConfigOptions, VMMigrate, VMSnapshot, VMSnapshotRollback},
		Administrator: {PermissionsModify, RealmAllocate, SysIncoming, SysModify, SysPowerMgmt},
		NoAccess:      nil,
	}
	add := func(role string, privileges ...Name) { roles[role] = append(roles[role], privileges...) }
	if n == 7 {
		add("PVESysAdmin", PermissionsModify)
	} else {
		add("PVEAuditor", MappingAudit)
		add("PVEMappingUser", MappingAudit, MappingUse)
		add("PVESDNAdmin", SDNUse)
		add("PVESDNUser", SDNAudit, SDNUse)
		add(Administrator, SysAccessNetwork)
	}
	if n < 9 {
		add("PVEVMAdmin", VMMonitor)
	} else {
		add("PVEAuditor", VMGuestAgentAudit)
		add("PVEVMUser", VMGuestAgentAudit, VMGuestAgentFileRead, VMGuestAgentFileSystemMgmt, VMGuestAgentFileWrite)
		add("PVEVMAdmin", VMGuestAgentUnrestricted, VMReplicate)
	}
	add("PVEVMAdmin", roles["PVEVMUser"]...)
	var admin []Name
	for role, privileges := range roles {
		if role != Administrator {
			admin = slices.Concat(admin, privileges)
		}
	}
	add("PVEAdmin", admin...)
	if n > 7 { // after PVEAdmin, which does not get Mapping.Modify
		add("PVEMappingAdmin", MappingAudit, MappingModify, MappingUse)
	}
	add(Administrator, slices.Concat(admin, roles["PVEMappingAdmin"])...)

	c := &Catalog{
		name:        "pve" + strconv.Itoa(n),
		privileges:  NewSet(roles[Administrator]...),
		roles:       map[string]Set{},
		substitutes: map[string]Name{"/pool": PoolAllocate, "/storage": DatastoreAllocate, "/vms": VMAllocate},
		listed:      []string{"/", "/access", "/access/groups", "/nodes", "/pool", "/sdn", "/storage", "/vms"},
		numbered:    []string{"/vms"},
	}
	for role, privileges := range roles {
		c.roles[role] = NewSet(privileges...)
	}
	return c
}
