"""The files of `[[joint]]`: a covariance matrix, or draws of several inputs from a fitted model."""

from equicea.files.read.joint.covariance import read_covariance
from equicea.files.read.joint.posterior import frame_of_dataset, read_joint_draws
from equicea.files.read.joint.table import JointTable

__all__ = ["JointTable", "frame_of_dataset", "read_covariance", "read_joint_draws"]
