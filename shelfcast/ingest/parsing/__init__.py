"""The second stage: headers become our columns, and cells become numbers and dates."""
