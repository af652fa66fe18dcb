"""What the tests of every model share."""


def codes(result):
    return {notice.code for notice in result.warnings}
