package privilege

// Name is a privilege, such as "VM.Console". Names are case-sensitive.
type Name string

// The privileges that the library's own checks ask for. Every catalog has them.
const (
	GroupAllocate     Name = "Group.Allocate"
	PermissionsModify Name = "Permissions.Modify"
	PoolAllocate      Name = "Pool.Allocate"
	PoolAudit         Name = "Pool.Audit"
	RealmAllocate     Name = "Realm.Allocate"
	RealmAllocateUser Name = "Realm.AllocateUser"
	SysAudit          Name = "Sys.Audit"
	SysModify         Name = "Sys.Modify"
	UserModify        Name = "User.Modify"
)

// The other privileges of Proxmox VE.
const (
	DatastoreAllocate          Name = "Datastore.Allocate"
	DatastoreAllocateSpace     Name = "Datastore.AllocateSpace"
	DatastoreAllocateTemplate  Name = "Datastore.AllocateTemplate"
	DatastoreAudit             Name = "Datastore.Audit"
	MappingAudit               Name = "Mapping.Audit"  // since release 8
	MappingModify              Name = "Mapping.Modify" // since release 8
	MappingUse                 Name = "Mapping.Use"    // since release 8
	SDNAllocate                Name = "SDN.Allocate"
	SDNAudit                   Name = "SDN.Audit"
	SDNUse                     Name = "SDN.Use"           // since release 8
	SysAccessNetwork           Name = "Sys.AccessNetwork" // since release 8
	SysConsole                 Name = "Sys.Console"
	SysIncoming                Name = "Sys.Incoming"
	SysPowerMgmt               Name = "Sys.PowerMgmt"
	SysSyslog                  Name = "Sys.Syslog"
	VMAllocate                 Name = "VM.Allocate"
	VMAudit                    Name = "VM.Audit"
	VMBackup                   Name = "VM.Backup"
	VMClone                    Name = "VM.Clone"
	VMConfigCDROM              Name = "VM.Config.CDROM"
	VMConfigCPU                Name = "VM.Config.CPU"
	VMConfigCloudinit          Name = "VM.Config.Cloudinit"
	VMConfigDisk               Name = "VM.Config.Disk"
	VMConfigHWType             Name = "VM.Config.HWType"
	VMConfigMemory             Name = "VM.Config.Memory"
	VMConfigNetwork            Name = "VM.Config.Network"
	VMConfigOptions            Name = "VM.Config.Options"
	VMConsole                  Name = "VM.Console"
	VMGuestAgentAudit          Name = "VM.GuestAgent.Audit"          // since release 9
	VMGuestAgentFileRead       Name = "VM.GuestAgent.FileRead"       // since release 9
	VMGuestAgentFileSystemMgmt Name = "VM.GuestAgent.FileSystemMgmt" // since release 9
	VMGuestAgentFileWrite      Name = "VM.GuestAgent.FileWrite"      // since release 9
	VMGuestAgentUnrestricted   Name = "VM.GuestAgent.Unrestricted"   // since release 9
	VMMigrate                  Name = "VM.Migrate"
	VMMonitor                  Name = "VM.Monitor" // until release 8
	VMPowerMgmt                Name = "VM.PowerMgmt"
	VMReplicate                Name = "VM.Replicate" // since release 9
	VMSnapshot                 Name = "VM.Snapshot"
	VMSnapshotRollback         Name = "VM.Snapshot.Rollback"
)
