package engine

// Counts returns the size of each table.
func (p *Policy) Counts() []int {
	a := p.Atlas()
	return []int{
		p.accounts.Len(), p.groups.Len(), p.nodes.Len(), p.poolsNaming.Len(), p.roles.Len(), p.grants.Len(), p.grantsByKey.Len(), p.grantsByRole.Len(), p.endings.Len(), a.strays.Len(), p.passingOn,
		p.absent.Len(),
		a.members.Len(), a.contents.Len(), a.roles.Len(),
	}
}
