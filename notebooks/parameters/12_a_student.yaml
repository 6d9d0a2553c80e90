# The solutions to the numbers of 11_a_student.yaml.
seed: 1234
