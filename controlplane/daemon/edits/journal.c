#include "controlplane/daemon/edits/journal.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "common/hash.h"
#include "common/log.h"
#include "common/text.h"

#define MAGIC UINT64_C(0x42524149444a4e4c)
#define VERSION 1
#define HEADER_SIZE 20
#define FRAMING_SIZE 6
#define SLACK_SIZE (1 << 20) /* spares a small file frequent rewrites */

static uint32_t checksum(const uint8_t *bytes, size_t length)
{
	return hash_bytes(bytes, length, 0);
}

int journal_load(const struct journal *journal, char **bytes, uint64_t *instance,
                 struct reader *records, struct error *err)
{
	const char *path = journal->current.path;
	uint32_t version;
	uint64_t magic;
	size_t length;
	int rc = file_read(path, JOURNAL_SIZE_MAX, bytes, &length, err);

	if (rc < 0)
		return rc;
	*records = reader_over(*bytes, length);
	magic = read_u64(records);
	version = read_u32(records);
	*instance = read_u64(records);
	if (records->failed || magic != MAGIC)
		return error_set(err, EBADMSG, "%s: its header is damaged", path);
	if (version != VERSION)
		return error_set(err, EBADMSG, "%s is of version %u, not %u", path, version,
		                 VERSION);
	return 0;
}

bool journal_read_record(struct reader *records, struct reader *record)
{
	struct reader rest = *records;
	size_t length = read_u16(&rest);

	*record = read_nested(&rest, length);
	if (read_u32(&rest) != checksum(record->next, record->left) || rest.failed)
		return false;
	*records = rest;
	return true;
}

void journal_init(struct journal *journal, const char *path)
{
	*journal = (struct journal){
		.current = {xstrdup(path), -1},
		.draft = {xasprintf("%s.new", path), -1},
	};
}

static void close_file(struct journal_file *file)
{
	if (file->fd >= 0)
		close(file->fd);
	file->fd = -1;
}

static void drop_draft(struct journal *journal)
{
	if (journal_has_draft(journal))
		unlink(journal->draft.path);
	close_file(&journal->draft);
	vec_free(&journal->unwritten);
}

void journal_close(struct journal *journal)
{
	drop_draft(journal);
	close_file(&journal->current);
}

void journal_free(struct journal *journal)
{
	journal_close(journal);
	free(journal->current.path);
	free(journal->draft.path);
}

int journal_resume(struct journal *journal, struct error *err)
{
	struct journal_file *file = &journal->current;
	AUTO_FREE char *bytes = NULL;
	struct reader records, record;
	uint64_t instance;
	int rc = journal_load(journal, &bytes, &instance, &records, err);

	if (rc < 0)
		return rc;
	while (journal_read_record(&records, &record))
		continue;
	file->size = (const char *)records.next - bytes;
	if (records.left > 0)
		log_warning("%s is damaged at byte %zu; the edits in its last %zu bytes are lost",
		            file->path, file->size, records.left);
	file->fd = open(file->path, O_WRONLY | O_APPEND | O_NOFOLLOW | O_CLOEXEC);
	if (file->fd >= 0 && ftruncate(file->fd, (off_t)file->size) == 0)
		return 0;
	rc = error_errno(err, "cannot write %s", file->path);
	close_file(file);
	return rc;
}

static int write_file(struct journal_file *file, const uint8_t *bytes, size_t length,
                      struct error *err)
{
	if (file->size + length > JOURNAL_SIZE_MAX)
		return error_set(err, EFBIG, "%s is at its limit of %d MiB", file->path,
		                 JOURNAL_SIZE_MAX >> 20);
	for (size_t done = 0; done < length;) {
		ssize_t written = write(file->fd, bytes + done, length - done);

		if (written < 0)
			return error_errno(err, "cannot write %s", file->path);
		done += written;
	}
	file->size += length;
	return 0;
}

static void frame(struct writer *out, const struct writer *record)
{
	write_u16(out, record->length);
	write_bytes(out, record->data, record->length);
	write_u32(out, checksum(record->data, record->length));
}

static struct writer extend_draft(struct journal *journal, size_t length)
{
	vec_reserve(&journal->unwritten, journal->unwritten.count + length);
	journal->unwritten.count += length;
	return writer_over(journal->unwritten.items + journal->unwritten.count - length, length);
}

void journal_draft(struct journal *journal, const struct writer *record)
{
	struct writer out = extend_draft(journal, FRAMING_SIZE + record->length);

	frame(&out, record);
}

int journal_append(struct journal *journal, const struct writer *record, struct error *err)
{
	uint8_t buffer[FRAMING_SIZE + JOURNAL_RECORD_MAX];
	struct writer out = writer_over(buffer, sizeof(buffer));
	int rc;

	if (journal_has_draft(journal))
		journal_draft(journal, record);
	if (!journal_is_open(journal))
		return 0;
	frame(&out, record);
	rc = write_file(&journal->current, buffer, out.length, err);
	if (rc < 0)
		close_file(&journal->current);
	return rc;
}

bool journal_is_open(const struct journal *journal)
{
	return journal->current.fd >= 0;
}

bool journal_is_bloated(const struct journal *journal)
{
	return journal->current.size > 2 * journal->compact_size + SLACK_SIZE;
}

bool journal_has_draft(const struct journal *journal)
{
	return journal->draft.fd >= 0;
}

int journal_begin_draft(struct journal *journal, uint64_t instance, struct error *err)
{
	struct journal_file *draft = &journal->draft;
	struct writer out;

	/* Others may write to the folder, so nothing that lies there is opened. */
	unlink(draft->path);
	draft->fd = open(draft->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (draft->fd < 0)
		return error_errno(err, "cannot create %s", draft->path);
	draft->size = 0;
	out = extend_draft(journal, HEADER_SIZE);
	write_u64(&out, MAGIC);
	write_u32(&out, VERSION);
	write_u64(&out, instance);
	return 0;
}

static int adopt_draft(struct journal *journal, struct error *err)
{
	if (rename(journal->draft.path, journal->current.path) < 0)
		return error_errno(err, "cannot replace %s", journal->current.path);
	close_file(&journal->current);
	journal->current.fd = journal->draft.fd;
	journal->current.size = journal->compact_size = journal->draft.size;
	journal->draft.fd = -1;
	return 0;
}

int journal_flush_draft(struct journal *journal, bool all, struct error *err)
{
	int rc = write_file(&journal->draft, journal->unwritten.items, journal->unwritten.count,
	                    err);

	vec_free(&journal->unwritten);
	if (rc == 0 && all)
		rc = adopt_draft(journal, err);
	if (rc < 0)
		drop_draft(journal);
	return rc;
}
