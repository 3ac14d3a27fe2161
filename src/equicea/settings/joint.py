"""`[[joint]]`: inputs that are drawn together, from a covariance matrix or from a fitted model's draws."""

from typing import Self

from pydantic import model_validator

from equicea.settings.keys import Keys


class Joint(Keys):
    """One set of joint inputs. Its key holds a file's path, or says which Python object was given."""

    covariance: str = ""
    draws: str = ""

    @model_validator(mode="after")
    def _has_one_file(self) -> Self:
        if self.covariance and self.draws:
            raise ValueError("joint takes covariance or draws, not both. Give each its own [[joint]], or remove one")
        if not self.covariance and not self.draws:
            raise ValueError('say where the joint inputs come from. Add covariance = "file.csv" or draws = "file.csv"')
        return self
