package exec

import (
	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// keySet is a groupTable whose growth is charged to an account.
type keySet struct {
	*groupTable
	account *memory.Account
	charged int64
	// ids has the number of each row of the last batch added.
	ids []int32
}

func newKeySet(keys []types.Type, account *memory.Account) *keySet {
	return &keySet{groupTable: newGroupTable(keys), account: account}
}

func (s *keySet) add(keys *types.Batch) error {
	if !s.isInt {
		if err := checkRoom(s.account, weight(keys.Columns...)); err != nil {
			return err
		}
	}
	s.ids = s.assign(keys, s.ids)
	if grown := s.size() - s.charged; grown > 0 {
		s.charged += grown
		return s.account.Grow(grown)
	}
	return nil
}
