#include <criterion/criterion.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/keyring.h"

static int load(const char *content, struct keyring *ring, struct error *err)
{
	int fd = memfd_create("keys", 0), rc;
	char path[32];

	cr_assert_eq(fchmod(fd, 0600), 0);
	cr_assert_eq(write(fd, content, strlen(content)), (ssize_t)strlen(content));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	rc = keyring_load(path, ring, err);
	close(fd);
	return rc;
}

Test(keyring, a_key_verifies_wherever_it_stands_in_the_file)
{
	struct keyring old, rolling;
	uint8_t tag[KEY_TAG_SIZE];
	const struct key *found;

	cr_assert_eq(load("the old secret of this network", &old, NULL), 0);
	cr_assert_eq(load("# keys\r\nthe new secret of this network\r\n\r\n"
	                  " the old secret of this network\r\n",
	                  &rolling, NULL),
	             0);
	key_sign(&old.keys[0], "frame", 5, tag);
	found = keyring_find(&rolling, old.keys[0].id);
	cr_assert_eq(found, &rolling.keys[1]);
	cr_expect(key_verify(found, "frame", 5, tag));
	cr_expect_not(key_verify(found, "frume", 5, tag));
	cr_expect_not(key_verify(&rolling.keys[0], "frame", 5, tag));
	cr_expect_null(keyring_find(&old, rolling.keys[0].id));
}

Test(keyring, a_secret_in_a_legacy_code_page_is_always_read_as_western)
{
	struct keyring legacy, unicode;

	/* Russian in Windows-1251, which a guess would recognise. */
	cr_assert_eq(load("\xfd\xf2\xee \xed\xe0\xf8 \xee\xe1\xf9\xe8\xe9 \xf1\xe5\xea\xf0\xe5\xf2",
	                  &legacy, NULL),
	             0);
	cr_assert_eq(load("ýòî íàø îáùèé ñåêðåò", &unicode, NULL), 0);
	cr_expect_arr_eq(legacy.keys[0].bytes, unicode.keys[0].bytes, KEY_SIZE);
}

Test(keyring, a_bad_file_changes_nothing_and_is_not_quoted)
{
	struct keyring ring = {0};
	struct error err;

	cr_assert_eq(load("a secret that is long enough\nhunter2\n", &ring, &err), -EINVAL);
	cr_expect(strstr(err.text, ":2: expected a secret of at least 16"));
	cr_expect_null(strstr(err.text, "hunter2"));
	cr_expect_eq(ring.count, 0);
	cr_expect_eq(load("# none\n", &ring, &err), -EINVAL);
}
