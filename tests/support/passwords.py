from django.contrib.auth.hashers import PBKDF2PasswordHasher


class QuickPasswordHasher(PBKDF2PasswordHasher):
    """Django's default hasher with one iteration. A real server can check its hashes too."""

    iterations = 1
