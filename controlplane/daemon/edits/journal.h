/*
 * A file of records that outlives its writer, and belongs to one run of braid-dp.
 *
 * It has a header ("BRAIDJNL", a version (4) and that braid-dp's instance (8)), and then for each
 * record a length (2), the bytes and a checksum (4). Records are appended, one write each. To shed
 * those that are outdated, the owner writes its state into a draft, which then replaces the file in
 * one rename. So whenever the writer dies, the file is right up to at most one torn record.
 *
 * Nothing is synced to disk: a crash of the machine ends braid-dp too.
 */
#pragma once

#include "common/bytes.h"
#include "common/error.h"
#include "common/vec.h"

#define JOURNAL_SIZE_MAX (512 << 20)
#define JOURNAL_RECORD_MAX 8192

struct journal_file {
	char *path;
	int fd; /* -1 while it takes no records */
	size_t size;
};

struct journal {
	struct journal_file current;
	struct journal_file draft;
	VEC(uint8_t) unwritten; /* of the draft */
	size_t compact_size;    /* of the last draft */
};

void journal_init(struct journal *journal, const char *path);
void journal_free(struct journal *journal);

/* Reads the file. `records` lies within `*bytes`, which the caller frees even after a failure. */
int journal_load(const struct journal *journal, char **bytes, uint64_t *instance,
                 struct reader *records, struct error *err);

/* Takes the next record. At a damaged one it returns false, and leaves that in `records`. */
bool journal_read_record(struct reader *records, struct reader *record);

/* Continues the file of an earlier run, less a damaged end. Returns -ENOENT if there is none. */
int journal_resume(struct journal *journal, struct error *err);

/* Adds a record to the file and to any draft. A failure closes the file, which so has no gap. */
int journal_append(struct journal *journal, const struct writer *record, struct error *err);

/* Whether the file has every record. */
bool journal_is_open(const struct journal *journal);
/* Whether it has doubled since it was a draft. */
bool journal_is_bloated(const struct journal *journal);

int journal_begin_draft(struct journal *journal, uint64_t instance, struct error *err);
bool journal_has_draft(const struct journal *journal);
void journal_draft(struct journal *journal, const struct writer *record);

/* Writes out what was drafted. If that is `all`, the draft replaces the file. */
int journal_flush_draft(struct journal *journal, bool all, struct error *err);

/* Takes no more records until a draft has replaced the file. */
void journal_close(struct journal *journal);
