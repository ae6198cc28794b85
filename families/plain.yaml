format: 1
name: plain
title: A device that takes lines of text but answers no standard query, so nothing can be confirmed
identifies: false
