package roles

// ByTenant files a long list by tenant. A question that goes through all of a subject's
// tenants would otherwise read the whole list in each. The zero ByTenant is empty.
type ByTenant[T any] struct {
	short []T            // the list, if it is short enough to scan
	filed map[string][]T // otherwise its items, by their tenants
}

// FileByTenant may keep list.
func FileByTenant[T any](list []T, tenantOf func(T) string) ByTenant[T] {
	const longestToScan = 32
	if len(list) <= longestToScan {
		return ByTenant[T]{short: list}
	}
	filed := make(map[string][]T, len(list))
	for _, item := range list {
		tenant := tenantOf(item)
		filed[tenant] = append(filed[tenant], item)
	}
	return ByTenant[T]{filed: filed}
}

// In returns two lists, which together have each item that counts in tenant. They may
// have others too. They are not joined, since that would allocate.
func (b ByTenant[T]) In(tenant string) [2][]T {
	switch {
	case b.filed == nil:
		return [2][]T{b.short}
	case tenant == "":
		return [2][]T{b.filed[""]}
	default:
		return [2][]T{b.filed[""], b.filed[tenant]}
	}
}

// TenantOf returns the tenant of an assignment.
func TenantOf[A Assignment](a A) string { return assignment(a).Tenant }
