package consumer

import (
	"context"
	"log/slog"
	"time"
)

// report logs rate and lag until ctx ends.
func (s *session) report(ctx context.Context) {
	ticks := time.Tick(s.ReportInterval)
	for before, since := s.totals(), time.Now(); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		totals, now, ours := s.totals(), time.Now(), s.positions.ofAssigned()
		rate := float64(totals.Stored+totals.Rejected-before.Stored-before.Rejected) / now.Sub(since).Seconds()
		s.Log.Info("consuming", "stored", totals.Stored, "rejected", totals.Rejected, "per_second", int64(rate),
			s.lag(ctx, ours), "partitions", len(ours), "lost", totals.Lost)
		before, since = totals, now
	}
}

// lag returns how many offsets are not yet stored. It asks the brokers for the end offsets, since those of the last
// fetch are stale when writing is slow.
func (s *session) lag(ctx context.Context, ours offsets) slog.Attr {
	var lag int64
	if len(ours) > 0 {
		ctx, cancel := context.WithTimeout(ctx, max(s.ReportInterval, time.Second))
		defer cancel()
		ends, err := listOffsets(ctx, s.client, ours.partitions(), latest)
		if err != nil {
			return slog.String("lag", "unknown")
		}
		for p, offset := range ours {
			lag += max(0, ends[p]-offset)
		}
	}
	return slog.Int64("lag", lag)
}
